//! The numpy entry points. Python has made every array C-contiguous and checked the shapes.

use numpy::{
    PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn,
    PyUntypedArrayMethods,
};
use outsurv_core::fault::Names;
use outsurv_core::jobs::Spec;
use outsurv_core::options::Kind;
use outsurv_core::phi::arrays::{self, Comparison, Gaps, Rows, Stack};
use outsurv_core::phi::fused::Element;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::{border, results};

/// The values of one side between two looks for Ctrl-C: a tenth of a second on the fast path.
const SLAB: usize = 1 << 27;

/// Values, ages, `ax` and the code of the sex.
type Side<'py, T> = (
    PyReadonlyArrayDyn<'py, T>,
    PyReadonlyArray1<'py, f64>,
    Option<PyReadonlyArrayDyn<'py, f64>>,
    f64,
);

/// What Python should warn of: why an item has no result, and whether deaths look like survivors.
type Doubts = (Option<String>, bool);

fn stack<'a, T: numpy::Element>(
    side: &'a Side<'_, T>,
    kind: Kind,
    shape: &[usize],
) -> PyResult<Stack<'a, T>> {
    let (values, ages, ax, sex) = side;
    let ax = ax
        .as_ref()
        .map(|ax| PyResult::Ok(Rows::new(ax.as_slice()?, ax.shape(), shape)))
        .transpose()?;
    Ok(Stack {
        kind,
        ages: ages.as_slice()?,
        values: Rows::new(values.as_slice()?, values.shape(), shape),
        ax,
        sex: *sex,
    })
}

/// `a[2, 0]`, for the table in that row of an array of this shape.
fn place(name: &str, mut row: usize, shape: &[usize]) -> String {
    let mut index: Vec<String> = Vec::new();
    for extent in shape.iter().rev().skip(1) {
        index.insert(0, (row % extent).to_string());
        row /= extent;
    }
    if index.is_empty() {
        format!("table {name}")
    } else {
        format!("table {name}[{}]", index.join(", "))
    }
}

#[derive(FromPyObject)]
pub enum Sides<'py> {
    Double(Side<'py, f64>, Side<'py, f64>),
    Single(Side<'py, f32>, Side<'py, f32>),
}

/// Kind, ties, the starting age, and whether wrong data raise.
type Options = (String, String, Option<f64>, bool);

/// Fills `out` with φ of each pair, or with win, loss and tie if it has three values for each.
#[pyfunction]
pub fn compare_arrays(
    sides: Sides<'_>,
    options: Options,
    shape: Vec<usize>,
    out: &Bound<'_, PyArrayDyn<f64>>,
) -> PyResult<Doubts> {
    match sides {
        Sides::Double(a, b) => compare([a, b], options, &shape, out),
        Sides::Single(a, b) => compare([a, b], options, &shape, out),
    }
}

fn compare<T: Element + numpy::Element>(
    sides: [Side<'_, T>; 2],
    (kind, ties, from_age, raise): Options,
    shape: &[usize],
    out: &Bound<'_, PyArrayDyn<f64>>,
) -> PyResult<Doubts> {
    let (py, kind) = (out.py(), border::choice(&kind)?);
    let stacks = [
        stack(&sides[0], kind, shape)?,
        stack(&sides[1], kind, shape)?,
    ];
    let survivors = stacks.iter().any(Stack::looks_like_survivors);
    let comparison = Comparison::new(stacks, border::choice(&ties)?, from_age);
    let mut out = out.try_readwrite()?;
    let (out, items) = (out.as_slice_mut()?, shape.iter().product::<usize>());
    let width = if out.len() == items { 1 } else { 3 };
    let ages = comparison.stacks.iter().map(|stack| stack.ages.len());
    let cost = ages.fold(16, usize::max) * if comparison.is_fast() { 1 } else { 32 };
    let slab = (SLAB / cost).max(1);
    let mut gaps = Gaps::default();
    for (first, out) in (0..).step_by(slab).zip(out.chunks_mut(slab * width)) {
        gaps.merge(py.detach(|| match width {
            1 => comparison.run(first, out, |outcome| outcome.phi),
            _ => comparison.run(first, out.as_chunks_mut().0, |outcome| {
                [outcome.win, outcome.loss, outcome.tie]
            }),
        }));
        if let Some(refusal) = gaps.refusal.as_ref().filter(|_| raise) {
            let row = comparison.stacks[refusal.side].values.index(refusal.item);
            let place = place(["a", "b"][refusal.side], row, sides[refusal.side].0.shape());
            return Err(border::refuse(refusal, &Names::default(), &place));
        }
        py.check_signals()?;
    }
    Ok((
        gaps.unexplained.map(|(_, note)| note.to_string()),
        survivors,
    ))
}

/// φ of one pair of tables of single years, with the default options; `None` unless all is plain.
#[pyfunction]
pub fn compare_one(a: &Bound<'_, PyAny>, b: &Bound<'_, PyAny>, kind: &str) -> Option<f64> {
    let (a, b) = (
        a.cast_exact::<PyArray1<f64>>().ok()?,
        b.cast_exact::<PyArray1<f64>>().ok()?,
    );
    let (a, b) = (a.try_readonly().ok()?, b.try_readonly().ok()?);
    arrays::one_pair(
        a.as_slice().ok()?,
        b.as_slice().ok()?,
        border::choice(kind).ok()?,
    )
}

/// Fills `out` with one factor of the matrix of φ: A's deaths, or B's `ranks`.
#[pyfunction]
pub fn matrix_factor(
    side: Side<'_, f64>,
    kind: &str,
    from: usize,
    ranks: bool,
    raise: bool,
    out: &Bound<'_, PyArrayDyn<f64>>,
) -> PyResult<Doubts> {
    let shape = side.0.shape();
    let stack = stack(&side, border::choice(kind)?, &shape[..1])?;
    let mut values = out.try_readwrite()?;
    let values = values.as_slice_mut()?;
    let gaps = out
        .py()
        .detach(|| arrays::factors(&stack, from, ranks, values));
    if let Some(refusal) = gaps.refusal.as_ref().filter(|_| raise) {
        let place = place(if ranks { "b" } else { "a" }, refusal.item, shape);
        return Err(border::refuse(refusal, &Names::default(), &place));
    }
    Ok((
        gaps.unexplained.map(|(_, note)| note.to_string()),
        stack.looks_like_survivors(),
    ))
}

/// The columns of a one-sided job, over a stack of tables.
#[pyfunction]
pub fn run_on_array<'py>(
    py: Python<'py>,
    spec: &str,
    side: Side<'py, f64>,
) -> PyResult<Vec<Bound<'py, PyArray1<f64>>>> {
    let spec: Spec = border::parse(spec).map_err(PyValueError::new_err)?;
    let (shape, kind) = (
        side.0.shape(),
        spec.rules.kinds.first().copied().unwrap_or(Kind::Mx),
    );
    let leading = &shape[..shape.len().saturating_sub(1)];
    let sources = [stack(&side, kind, leading)?];
    let mut outputs =
        border::run(py, &spec, &sources, leading.iter().product())?.map_err(|refusal| {
            border::refuse(&refusal, &spec.names, &place("", refusal.item, shape))
        })?;
    Ok((0..spec.columns.len())
        .map(|i| PyArray1::from_vec(py, results::column(&mut outputs, i)))
        .collect())
}

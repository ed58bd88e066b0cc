//! The numpy entry points. Python has made every array C-contiguous and checked the shapes.

use std::collections::HashMap;

use numpy::{
    PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn,
    PyUntypedArrayMethods,
};
use outsurv_core::fault::{Names, NotABound};
use outsurv_core::jobs::Spec;
use outsurv_core::measures::OfPair;
use outsurv_core::options::{Kind, Ties};
use outsurv_core::phi::arrays::{self, Broadcast, Comparison, Gaps, Stack};
use outsurv_core::phi::fused::Element;
use outsurv_core::table::check;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Deserialize;

use crate::border::{self, DataError};
use crate::results;

/// Check for Ctrl-C after this many values of one side: a tenth of a second on the fast path.
const SLAB: usize = 1 << 27;

/// `_spec.ArrayStack`: one side's tables.
#[derive(FromPyObject)]
pub struct ArraySide<'py, T: numpy::Element> {
    values: PyReadonlyArrayDyn<'py, T>,
    ages: PyReadonlyArray1<'py, f64>,
    ax: Option<PyReadonlyArrayDyn<'py, f64>>,
    /// See `Sex::from_code`.
    sex: f64,
}

/// `_spec.ArrayComparison`, which is parsed once for many calls.
#[pyclass(frozen, module = "outsurv._core", name = "ArrayOptions")]
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    kind: Kind,
    ties: Ties,
    from_age: Option<f64>,
    to_age: Option<f64>,
    null_errors: bool,
}

#[pymethods]
impl Options {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        border::parse(json)
    }
}

/// What Python should warn of.
fn warnings(gaps: Gaps, looks_like_survivors: bool) -> Vec<String> {
    let survivors =
        "These deaths never rise with age, and look like survivors. If so, pass kind='lx'.";
    let missing = (gaps.unexplained).map(|(_, note)| format!("Some results are NaN: {note}."));
    (looks_like_survivors.then(|| survivors.into()).into_iter())
        .chain(missing)
        .collect()
}

fn stack<'a, T: numpy::Element>(
    side: &'a ArraySide<'_, T>,
    kind: Kind,
    shape: &[usize],
) -> PyResult<Stack<'a, T>> {
    let ArraySide {
        values,
        ages,
        ax,
        sex,
    } = side;
    let ax = ax
        .as_ref()
        .map(|ax| PyResult::Ok(Broadcast::new(ax.as_slice()?, ax.shape(), shape)))
        .transpose()?;
    let ages = ages.as_slice()?;
    let before = [f64::NEG_INFINITY].iter().chain(ages);
    let is_wrong = |&(&age, &before): &(&f64, &f64)| !age.is_finite() || age < 0.0 || age <= before;
    if !check::rise_from_zero(ages)
        && let Some((age, _)) = ages.iter().zip(before).find(is_wrong)
    {
        return Err(DataError::new_err(format!(
            "ages must rise from 0 or more without repeats, and {age} does not."
        )));
    }
    Ok(Stack {
        kind,
        ages,
        values: Broadcast::new(values.as_slice()?, values.shape(), shape),
        ax,
        sex: *sex,
    })
}

/// Refuses a `from_age` or a `to_age` that starts none of the intervals.
fn check_bounds(ages: &[f64], from_age: Option<f64>, to_age: Option<f64>) -> PyResult<()> {
    for (option, age) in [("from_age", from_age), ("to_age", to_age)] {
        if let Some(age) = age.filter(|age| !ages.contains(age)) {
            return Err(DataError::new_err(format!(
                "{}.",
                NotABound::new(option, age, ages)
            )));
        }
    }
    Ok(())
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
    Double(ArraySide<'py, f64>, ArraySide<'py, f64>),
    Single(ArraySide<'py, f32>, ArraySide<'py, f32>),
}

/// Fills `out` with φ of each pair, or with win, loss, tie and undecided if it has room.
///
/// Returns the warnings.
#[pyfunction]
pub fn compare_arrays(
    sides: Sides<'_>,
    options: &Options,
    shape: Vec<usize>,
    out: &Bound<'_, PyArrayDyn<f64>>,
) -> PyResult<Vec<String>> {
    match sides {
        Sides::Double(a, b) => compare([a, b], *options, &shape, out),
        Sides::Single(a, b) => compare([a, b], *options, &shape, out),
    }
}

fn compare<T: Element + numpy::Element>(
    sides: [ArraySide<'_, T>; 2],
    Options {
        kind,
        ties,
        from_age,
        to_age,
        null_errors,
    }: Options,
    shape: &[usize],
    out: &Bound<'_, PyArrayDyn<f64>>,
) -> PyResult<Vec<String>> {
    let py = out.py();
    let stacks = [
        stack(&sides[0], kind, shape)?,
        stack(&sides[1], kind, shape)?,
    ];
    for stack in &stacks {
        check_bounds(stack.ages, from_age, to_age)?;
    }
    let survivors = stacks.iter().any(Stack::looks_like_survivors);
    let comparison = Comparison::new(stacks, ties, from_age, to_age);
    let mut out = out.try_readwrite()?;
    let (out, items) = (out.as_slice_mut()?, shape.iter().product::<usize>());
    let width = if out.len() == items { 1 } else { 4 };
    let ages = comparison.stacks.iter().map(|stack| stack.ages.len());
    let cost = ages.fold(16, usize::max) * if comparison.is_fast() { 1 } else { 32 };
    let slab = (SLAB / cost).max(1);
    let mut gaps = Gaps::default();
    for (first, out) in (0..).step_by(slab).zip(out.chunks_mut(slab * width)) {
        gaps.merge(py.detach(|| match width {
            1 => comparison.run(first, out, |outcome| outcome.phi),
            _ => comparison.run(first, out.as_chunks_mut().0, |outcome| {
                let value = |measure: OfPair| measure.of_outcome(&outcome, to_age.is_some());
                [OfPair::Win, OfPair::Loss, OfPair::Tie, OfPair::Undecided]
                    .map(|measure| value(measure).unwrap_or(f64::NAN))
            }),
        }));
        if let Some(refusal) = gaps.refusal.as_ref().filter(|_| !null_errors) {
            let row = comparison.stacks[refusal.side].values.index(refusal.item);
            let place = place(
                ["a", "b"][refusal.side],
                row,
                sides[refusal.side].values.shape(),
            );
            return Err(border::refuse(refusal, &Names::default(), &place));
        }
        py.check_signals()?;
    }
    Ok(warnings(gaps, survivors))
}

/// Fills `out` with one factor of the matrix of φ: A's deaths, or B's `ranks`.
///
/// It has a column for each age from `from_age` on. The factors exist for equal ties alone.
#[pyfunction]
pub fn matrix_factor(
    side: ArraySide<'_, f64>,
    options: &Options,
    ranks: bool,
    out: &Bound<'_, PyArrayDyn<f64>>,
) -> PyResult<Vec<String>> {
    let shape = side.values.shape();
    let Options {
        kind,
        ties: Ties::Equal,
        from_age,
        to_age: None,
        null_errors,
    } = *options
    else {
        return Err(PyValueError::new_err(
            "Only whole lives with equal ties are a product.",
        ));
    };
    let stack = stack(&side, kind, &shape[..1])?;
    check_bounds(stack.ages, from_age, None)?;
    let from = from_age.map_or(0, |start| stack.ages.partition_point(|&age| age < start));
    let mut values = out.try_readwrite()?;
    let values = values.as_slice_mut()?;
    let gaps = out
        .py()
        .detach(|| arrays::factors(&stack, from, ranks, values));
    if let Some(refusal) = gaps.refusal.as_ref().filter(|_| !null_errors) {
        let place = place(if ranks { "b" } else { "a" }, refusal.item, shape);
        return Err(border::refuse(refusal, &Names::default(), &place));
    }
    Ok(warnings(gaps, stack.looks_like_survivors()))
}

/// The columns of a one-sided job, over a stack of tables.
#[pyfunction]
pub fn run_on_array<'py>(
    py: Python<'py>,
    spec: &str,
    side: ArraySide<'py, f64>,
) -> PyResult<HashMap<String, Bound<'py, PyArray1<f64>>>> {
    let spec: Spec = border::parse(spec)?;
    let (shape, kind) = (
        side.values.shape(),
        spec.rules.kinds.first().copied().unwrap_or(Kind::Mx),
    );
    let leading = &shape[..shape.len().saturating_sub(1)];
    let sources = [stack(&side, kind, leading)?];
    let items = leading.iter().product();
    let is_brief = border::is_brief(items, side.values.len());
    let mut outputs = border::run(py, &spec, &sources, items, is_brief)?.map_err(|refusal| {
        border::refuse(&refusal, &spec.names, &place("", refusal.item, shape))
    })?;
    let columns = spec.columns().into_iter().enumerate();
    Ok(columns
        .map(|(i, name)| {
            (
                name,
                PyArray1::from_vec(py, results::column(&mut outputs, i)),
            )
        })
        .collect())
}

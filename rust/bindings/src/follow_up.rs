//! The records of people who were followed for a while.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, StringViewArray, StructArray};
use outsurv_core::follow_up::{
    self as core, Column, Comparison, Point, Records, Request, WrongRow,
};
use outsurv_core::groups::{Groups, RowsOfTable};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::capsule::{self, Columns};
use crate::columns::{Chunks, Numbers};
use crate::frames::Tables;
use crate::results::nan_as_null;
use crate::{border, long};

type Roles<'py> = Vec<(String, Bound<'py, PyAny>)>;
/// Each note with the number of its group, or none if it is of all.
type Notes = Vec<(Option<usize>, String)>;

struct Frame(Vec<(Column, Chunks<Numbers>)>);

impl Records for Frame {
    fn has(&self, column: Column) -> bool {
        self.0.iter().any(|(role, _)| *role == column)
    }

    fn read<'a>(
        &'a self,
        column: Column,
        rows: &RowsOfTable,
        buffer: &'a mut Vec<f64>,
    ) -> Option<&'a [f64]> {
        let (_, values) = self.0.iter().find(|(role, _)| *role == column)?;
        Some(long::gather(values, rows, buffer))
    }
}

/// Runs `work` without the GIL, until it is done or a signal's handler raises.
///
/// `refuse` makes the error for a wrong row, from its number and what is wrong with it.
fn run<R: Send>(
    request: &str,
    strata: &Tables,
    columns: Roles,
    refuse: &Bound<'_, PyAny>,
    work: impl Fn(&Request, &Frame, &Groups) -> Result<R, WrongRow> + Sync,
) -> PyResult<R> {
    let request: Request = border::parse(request)?;
    let mut frame = Frame(Vec::new());
    for (role, series) in &columns {
        let values = capsule::chunks(series, Numbers::new)?;
        if values.len() != strata.height {
            return Err(PyValueError::new_err("The columns are not of this frame."));
        }
        frame.0.push((border::choice(role)?, values));
    }
    let work = || work(&request, &frame, &strata.groups);
    let check = || Python::attach(|py| py.check_signals());
    match refuse.py().detach(|| request.cancel.watch(work, check))? {
        Ok(result) => Ok(result),
        Err(wrong) => Err(PyErr::from_value(refuse.call1((wrong.row, wrong.cause()))?)),
    }
}

fn to_columns(arrays: Vec<(&str, ArrayRef)>) -> PyResult<Columns> {
    StructArray::try_from(arrays)
        .map(Columns)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

/// A row for each of the `strata`, and whether any of them needs ids for its variance.
#[pyfunction]
pub fn follow_up(
    request: &str,
    strata: &Tables,
    columns: Roles,
    refuse: &Bound<'_, PyAny>,
) -> PyResult<(Columns, bool)> {
    let rows = run(request, strata, columns, refuse, core::compare)?;
    let mut arrays = Vec::new();
    for (i, name) in Comparison::VALUES.into_iter().enumerate() {
        let values = rows.iter().map(|row| row.values()[i]);
        arrays.push((name, nan_as_null(values.collect())));
    }
    for (side, name) in Comparison::DEATHS.into_iter().enumerate() {
        let deaths = rows.iter().map(|row| row.deaths[side] as i64);
        arrays.push((name, Arc::new(Int64Array::from_iter_values(deaths))));
    }
    let note = |row: &Comparison| (!row.notes.is_empty()).then(|| row.notes.join("; "));
    let notes: StringViewArray = rows.iter().map(note).collect();
    arrays.push(("note", Arc::new(notes)));
    Ok((to_columns(arrays)?, rows.iter().any(|row| row.needs_ids)))
}

/// The same number of rows for each of the `groups`, and the notes.
#[pyfunction]
pub fn kaplan_meier(
    request: &str,
    groups: &Tables,
    columns: Roles,
    refuse: &Bound<'_, PyAny>,
) -> PyResult<(Columns, Notes)> {
    let found = run(request, groups, columns, refuse, core::kaplan_meier)?;
    let ages = found.ages.repeat(groups.groups.firsts.len());
    let arrays = [ages, found.lx, found.ax].map(nan_as_null);
    let named = core::Survivors::COLUMNS.into_iter().zip(arrays);
    Ok((to_columns(named.collect())?, found.notes))
}

/// The points of A's curve and of B's for a figure, which include the rising `ages`.
#[pyfunction]
pub fn survival_points(
    request: &str,
    everyone: &Tables,
    columns: Roles,
    refuse: &Bound<'_, PyAny>,
    ages: Vec<f64>,
) -> PyResult<Vec<Columns>> {
    let sides = run(
        request,
        everyone,
        columns,
        refuse,
        |request, frame, groups| core::points(request, frame, &groups.rows(0), &ages),
    )?;
    let of_side = |points: &Vec<Point>| {
        let column = |value: fn(&Point) -> f64| nan_as_null(points.iter().map(value).collect());
        to_columns(vec![
            ("age", column(|point| point.age)),
            ("alive", column(|point| point.alive)),
            ("log_se", column(|point| point.log_se)),
            ("at_risk", column(|point| point.at_risk as f64)),
        ])
    };
    sides.iter().map(of_side).collect()
}

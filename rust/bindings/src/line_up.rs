//! `line_up`, on columns that have a row for each table.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StructArray, UInt32Array};
use outsurv_core::line_up::{self, Place, RankedTables, SideRule};
use outsurv_core::numbering::map_columns;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::capsule::{self, Columns};
use crate::columns::Chunks;
use crate::{border, keys};

/// A column of booleans, in which null is false.
fn truths(series: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
    let read = |array: &ArrayRef| {
        array
            .as_boolean_opt()
            .cloned()
            .ok_or("Expected booleans.".into())
    };
    let mut truths = Vec::new();
    for piece in capsule::chunks(series, read)?.pieces {
        match piece.nulls() {
            Some(nulls) => truths.extend(&(piece.values() & nulls.inner())),
            None => truths.extend(piece.values()),
        }
    }
    Ok(truths)
}

/// Whether each of `count` tables is true in all the `columns`.
fn in_all(columns: &[Bound<'_, PyAny>], count: usize) -> PyResult<Vec<bool>> {
    let mut all = vec![true; count];
    for column in columns {
        all.iter_mut()
            .zip(truths(column)?)
            .for_each(|(all, own)| *all &= own);
    }
    Ok(all)
}

/// For each side i, the row of its table in each item, `table_i`, and one of its label, `named_i`.
///
/// A side is how it `Takes` its tables, and the tests that its own tables pass.
#[pyfunction]
pub fn line_up_tables(
    py: Python<'_>,
    count: usize,
    keys: Vec<Bound<'_, PyAny>>,
    labels: Option<Bound<'_, PyAny>>,
    kept: Option<Bound<'_, PyAny>>,
    sides: Vec<(String, Vec<Bound<'_, PyAny>>)>,
) -> PyResult<Columns> {
    let read = |key| capsule::chunks(key, keys::Piece::new);
    let keys = keys.iter().map(read).collect::<PyResult<Vec<_>>>()?;
    let labels = labels.as_ref().map(read).transpose()?;
    let kept = kept.as_ref().map_or(Ok(vec![false; count]), truths)?;
    let side = |(takes, tests): &(String, Vec<_>)| {
        Ok(SideRule {
            takes: border::choice(takes)?,
            owns: in_all(tests, count)?,
        })
    };
    let sides = sides.iter().map(side).collect::<PyResult<Vec<_>>>()?;
    let lengths = keys.iter().chain(&labels).map(Chunks::len);
    if lengths.chain([kept.len()]).any(|len| len != count) {
        return Err(PyValueError::new_err("The columns differ in length."));
    }
    let items = py.detach(|| {
        let tables = RankedTables {
            keys: map_columns(&keys, count, Chunks::ranks),
            labels: labels.as_ref().map(Chunks::ranks).unwrap_or_default(),
            kept,
        };
        line_up::line_up(&tables, &sides)
    });
    let mut columns: Vec<(String, ArrayRef)> = Vec::new();
    for (i, places) in items.iter().enumerate() {
        let tables: UInt32Array = places.iter().map(|place: &Place| place.table).collect();
        let named = UInt32Array::from_iter_values(places.iter().map(|place| place.named_by));
        columns.push((format!("table_{i}"), Arc::new(tables)));
        columns.push((format!("named_{i}"), Arc::new(named)));
    }
    let named: Vec<_> = columns
        .iter()
        .map(|(name, array)| (name.as_str(), array.clone()))
        .collect();
    StructArray::try_from(named)
        .map(Columns)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

//! Jobs over the tables of an eager long frame.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::{ArrayRef, StructArray, UInt32Array};
use outsurv_core::groups::Groups;
use outsurv_core::jobs::{Output, Spec};
use outsurv_core::numbering::Key;
use outsurv_core::threads;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::capsule::{self, Columns};
use crate::columns::Numbers;
use crate::long::LongSource;
use crate::{border, keys, results};

/// A larger result stays in the pieces that the threads made, which saves a copy.
const MOST_ROWS_JOINED: usize = 1_000_000;

/// The tables of one frame.
#[pyclass(frozen, module = "outsurv._core")]
pub struct Tables {
    pub groups: Groups,
    pub height: usize,
    /// The frame is a short part of a stream, and the other cores are busy with other parts.
    one_thread: bool,
}

/// A job's result.
#[pyclass(frozen, get_all, module = "outsurv._core")]
pub struct JobResult {
    /// The rows, in one piece unless they are very many.
    pieces: Vec<Columns>,
    /// The `item` of each row, unless each item has one.
    owners: Option<Columns>,
    /// Whether some φ rests on so few deaths that it is largely chance.
    noisy: bool,
    /// The words of the notes that are choices of method.
    choices: BTreeSet<String>,
}

fn integers(columns: Vec<(&str, Vec<u32>)>) -> PyResult<Columns> {
    let arrays = columns
        .into_iter()
        .map(|(name, values)| (name, Arc::new(UInt32Array::from(values)) as ArrayRef));
    StructArray::try_from(arrays.collect::<Vec<_>>())
        .map(Columns)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

fn floats(series: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    let (column, mut values) = (capsule::chunks(series, Numbers::new)?, Vec::new());
    for (piece, rows) in column.cover(0..column.len()) {
        piece.append(rows, &mut values);
    }
    Ok(values)
}

#[pymethods]
impl Tables {
    #[new]
    fn new(
        py: Python<'_>,
        keys: Vec<Bound<'_, PyAny>>,
        height: u32,
        one_thread: bool,
    ) -> PyResult<Self> {
        let keys = keys
            .iter()
            .map(|key| capsule::chunks(key, keys::Piece::new))
            .collect::<PyResult<Vec<_>>>()?;
        if keys.iter().any(|key| key.len() != height as usize) {
            return Err(PyValueError::new_err("The key columns differ in length."));
        }
        let keys: Vec<&dyn Key> = keys.iter().map(|key| key as &dyn Key).collect();
        Ok(Self {
            groups: py.detach(|| threads::alone_if(one_thread, || Groups::new(&keys, height))),
            one_thread,
            height: height as usize,
        })
    }

    /// Each table's `number`, `first` row and `size`.
    fn heads(&self) -> PyResult<Columns> {
        integers(vec![
            ("number", (0..self.groups.firsts.len() as u32).collect()),
            ("first", self.groups.firsts.clone()),
            ("size", self.groups.sizes().collect()),
        ])
    }

    /// The `number` of each row's table.
    fn numbers(&self, py: Python<'_>) -> PyResult<Columns> {
        integers(vec![("number", py.detach(|| self.groups.numbers()))])
    }

    /// The `number` of each table that `Groups::enclosed` gives.
    fn enclosed(&self) -> PyResult<Columns> {
        integers(vec![("number", self.groups.enclosed())])
    }

    /// Each `row` of these tables, table by table.
    fn rows(&self, tables: Vec<usize>) -> PyResult<Columns> {
        let mut rows = Vec::new();
        for table in tables {
            self.groups
                .rows(table)
                .for_each(|row| rows.push(row as u32));
        }
        integers(vec![("row", rows)])
    }

    /// Runs a job.
    ///
    /// A column comes with its role. A side is the number of each item's table, and its sex.
    /// `place` names an item's side in an error.
    fn run(
        &self,
        py: Python<'_>,
        spec: &str,
        columns: Vec<(String, Bound<'_, PyAny>)>,
        sides: Vec<(Bound<'_, PyAny>, Bound<'_, PyAny>)>,
        place: &Bound<'_, PyAny>,
    ) -> PyResult<JobResult> {
        let spec: Spec = border::parse(spec)?;
        let columns = columns
            .iter()
            .map(|(role, series)| {
                Ok((
                    border::choice(role)?,
                    capsule::chunks(series, Numbers::new)?,
                ))
            })
            .collect::<PyResult<Vec<_>>>()?;
        if columns
            .iter()
            .any(|(_, column)| column.len() != self.height)
        {
            return Err(PyValueError::new_err("The columns are not of this frame."));
        }
        let mut sources = Vec::new();
        for (tables, sexes) in &sides {
            let table = |number: f64| {
                if number.is_nan() {
                    u32::MAX
                } else {
                    number as u32
                }
            };
            sources.push(LongSource {
                groups: &self.groups,
                columns: &columns,
                tables: floats(tables)?.into_iter().map(table).collect(),
                sexes: match sexes.cast::<PyFloat>() {
                    Ok(of_all) => vec![of_all.value()],
                    Err(_) => floats(sexes)?,
                },
            });
        }

        let items = sources.first().map_or(0, |source| source.tables.len());
        let is_brief = self.one_thread || border::is_brief(items, self.height);
        let mut outputs = match border::run(py, &spec, &sources, items, is_brief)? {
            Ok(outputs) => outputs,
            Err(refusal) => {
                let place: String = place.call1((refusal.item, refusal.side))?.extract()?;
                return Err(border::refuse(&refusal, &spec.names, &place));
            }
        };
        let owners = results::lengths(&outputs)
            .zip(0..)
            .flat_map(|(rows, item)| std::iter::repeat_n(item, rows));
        // Every item has at least one row.
        let rows = outputs.iter().map(Output::len).sum();
        let owners = (rows != items).then(|| integers(vec![("item", owners.collect())]));
        let owners = owners.transpose()?;
        let noisy = outputs.iter().any(|output| output.noisy);
        let choices = outputs.iter().flat_map(|output| &output.choices);
        let choices = choices.cloned().collect();
        let pieces: Vec<&mut [Output]> = match rows {
            ..MOST_ROWS_JOINED => vec![&mut outputs],
            _ => outputs.chunks_mut(1).collect(),
        };
        let names = spec.columns();
        let pieces =
            py.detach(|| threads::map(pieces, |piece| Columns(results::rows(&names, piece))));
        Ok(JobResult {
            pieces,
            owners,
            noisy,
            choices,
        })
    }
}

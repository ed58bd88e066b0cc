//! A job's rows as Arrow arrays.

use std::sync::Arc;

use arrow_array::builder::StringViewBuilder;
use arrow_array::{ArrayRef, Float64Array, StructArray, new_null_array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, Field};
use outsurv_core::jobs::Output;

pub fn nan_as_null(values: Vec<f64>) -> ArrayRef {
    let any_nan = values.iter().fold(false, |any, value| any | value.is_nan());
    let valid = any_nan.then(|| BooleanBuffer::collect_bool(values.len(), |i| !values[i].is_nan()));
    Arc::new(Float64Array::new(values.into(), valid.map(NullBuffer::new)))
}

/// One of the job's columns, which a lone output gives up without a copy.
pub fn column(outputs: &mut [Output], index: usize) -> Vec<f64> {
    match outputs {
        [only] => std::mem::take(&mut only.columns[index]),
        _ => outputs
            .iter()
            .map(|output| &output.columns[index][..])
            .collect::<Vec<_>>()
            .concat(),
    }
}

fn notes(outputs: &[Output], rows: usize) -> ArrayRef {
    if outputs.iter().all(|output| output.noted.is_empty()) {
        return new_null_array(&DataType::Utf8View, rows);
    }
    let mut notes = StringViewBuilder::with_capacity(rows).with_deduplicate_strings();
    for output in outputs {
        let mut noted = output.noted.iter().peekable();
        for row in 0..output.len() {
            notes.append_option(noted.next_if(|(at, _)| *at == row).map(|(_, note)| note));
        }
    }
    Arc::new(notes.finish())
}

/// The job's `columns` and `note`.
pub fn rows(columns: &[String], outputs: &mut [Output]) -> StructArray {
    let rows = outputs.iter().map(Output::len).sum();
    let mut arrays: Vec<_> = (0..columns.len())
        .map(|index| nan_as_null(column(outputs, index)))
        .collect();
    arrays.push(notes(outputs, rows));
    let names = columns.iter().map(String::as_str).chain(["note"]);
    let fields = names
        .zip(&arrays)
        .map(|(name, array)| Field::new(name, array.data_type().clone(), true));
    StructArray::new(fields.collect(), arrays, None)
}

/// The number of rows of each item.
pub fn lengths<'a>(outputs: &'a [Output]) -> impl Iterator<Item = usize> + 'a {
    outputs.iter().flat_map(|output| {
        output
            .ends
            .iter()
            .scan(0, |start, &end| Some(end - std::mem::replace(start, end)))
    })
}

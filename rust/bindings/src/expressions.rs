//! The one polars expression: a job over list columns, with a row for each item.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use outsurv_core::fault::MAX_AGES;
use outsurv_core::input::Role;
use outsurv_core::jobs::{Output, Spec};
use serde::Deserialize;

use crate::columns::{Chunks, Lists};
use crate::results;
use crate::sources::{ListColumn, ListSource};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    /// The last of the job's columns.
    Value,
    /// A struct: the item's one row.
    Row,
    /// A list of structs.
    Rows,
}

#[derive(Deserialize)]
struct Side {
    /// Each role's place among the expression's inputs.
    columns: Vec<(Role, usize)>,
    #[serde(default)]
    ages: Vec<f64>,
    #[serde(default)]
    sex: f64,
    /// The input that names each item's table in an error, instead of the spec's `sides`.
    place: Option<usize>,
}

#[derive(Deserialize)]
pub struct Call {
    spec: Spec,
    sides: Vec<Side>,
    shape: Shape,
    pub name: String,
}

impl Call {
    /// The result of no items, which gives the type.
    pub fn empty(&self) -> ArrayRef {
        self.shaped(&mut [])
    }

    fn shaped(&self, outputs: &mut [Output]) -> ArrayRef {
        let spec = &self.spec;
        match self.shape {
            Shape::Value => results::nan_as_null(results::column(outputs, spec.columns.len() - 1)),
            Shape::Row => Arc::new(results::rows(spec, outputs)),
            Shape::Rows => results::lists(spec, outputs),
        }
    }

    pub fn run(&self, inputs: &[Vec<ArrayRef>]) -> Result<ArrayRef, String> {
        let heights = inputs
            .iter()
            .map(|input| input.iter().map(|array| array.len()).sum::<usize>());
        let items = heights.clone().find(|&height| height != 1).unwrap_or(1);
        if heights.clone().any(|height| height != 1 && height != items) {
            return Err("The columns differ in length.".into());
        }
        let sources = self
            .sides
            .iter()
            .enumerate()
            .map(|(number, side)| self.source(number, side, inputs))
            .collect::<Result<Vec<_>, _>>()?;
        match self.spec.run(&sources, items) {
            Ok(mut outputs) => Ok(self.shaped(&mut outputs)),
            Err(refusal) => {
                let place = match self.sides[refusal.side].place {
                    Some(input) => text(&inputs[input], refusal.item)?,
                    None => self
                        .spec
                        .sides
                        .get(refusal.side)
                        .cloned()
                        .unwrap_or_default(),
                };
                Err(refusal.fault.message(&self.spec.names, &place))
            }
        }
    }

    fn source(
        &self,
        number: usize,
        side: &Side,
        inputs: &[Vec<ArrayRef>],
    ) -> Result<ListSource, String> {
        let kind = *self.spec.rules.kinds.first().ok_or("No kind was given.")?;
        let mut columns = Vec::new();
        for &(role, input) in &side.columns {
            let flat = |array: &ArrayRef| {
                !array.data_type().is_nested() && array.null_count() < array.len()
            };
            if role.by_age() && inputs[input].iter().any(flat) {
                return Err(format!(
                    "Expected a List or Array of {} in each row. For one row per age, use the \
                     expression without `_list` in a group_by.",
                    role.name()
                ));
            }
            columns.push(ListColumn(role, Chunks::new(&inputs[input], Lists::new)?));
        }
        let counted = side.ages.is_empty() && columns.iter().all(|column| column.0 != Role::Age);
        let mut ages = side.ages.clone();
        if counted {
            let pieces = columns
                .iter()
                .filter(|column| column.0 == kind.role())
                .flat_map(|column| &column.1.pieces);
            let longest = pieces.map(Lists::longest).max().unwrap_or(0);
            ages.extend((0..longest.min(MAX_AGES + 1)).map(|age| age as f64));
        }
        Ok(ListSource {
            columns,
            ages,
            counted,
            kind,
            sex: side.sex,
            side: number,
        })
    }
}

fn text(arrays: &[ArrayRef], item: usize) -> Result<String, String> {
    let texts = Chunks::new(arrays, |array| {
        array
            .as_string_view_opt()
            .cloned()
            .ok_or("A place must be text.".into())
    })?;
    let (piece, row) = texts.locate(item.min(texts.len() - 1));
    Ok(piece.value(row).into())
}

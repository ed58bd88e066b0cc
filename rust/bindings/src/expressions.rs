//! The one polars expression: a job over list columns, with a row for each item.

use arrow_array::{Array, ArrayRef};
use outsurv_core::fault::MAX_AGES;
use outsurv_core::input::Role;
use outsurv_core::jobs::Spec;
use serde::Deserialize;

use crate::columns::{Chunks, Lists};
use crate::lists::{ListColumn, ListSource, Shared};
use crate::results;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SideColumns {
    /// Each role's place among the expression's inputs.
    columns: Vec<(Role, usize)>,
    #[serde(default)]
    ages: Vec<f64>,
    #[serde(default)]
    sex: f64,
    ax: Option<AxSource>,
}

/// An `ax` that is the same for every table, and so in the order of the ages.
#[derive(Deserialize)]
#[serde(untagged)]
enum AxSource {
    Everywhere(f64),
    ByAge(Vec<Option<f64>>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Call {
    spec: Spec,
    sides: Vec<SideColumns>,
    /// The one column that is wanted.
    pub name: String,
}

impl Call {
    /// The job's column of that `name`.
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
            .map(|side| self.source(side, inputs))
            .collect::<Result<Vec<_>, _>>()?;
        let spec = &self.spec;
        let mut outputs = spec.run(&sources, items).map_err(|refusal| {
            let place = spec.sides.get(refusal.side).map_or("", String::as_str);
            refusal.fault.message(&spec.names, place)
        })?;
        let index = spec.columns().iter().position(|name| *name == self.name);
        let index = index.ok_or_else(|| format!("The job has no column {}.", self.name))?;
        let values = results::column(&mut outputs, index);
        Ok(results::nan_as_null(values))
    }

    fn source(&self, side: &SideColumns, inputs: &[Vec<ArrayRef>]) -> Result<ListSource, String> {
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
        let longest = || {
            let values = columns.iter().filter(|column| column.0 == kind.role());
            let lengths = values
                .flat_map(|column| &column.1.pieces)
                .map(Lists::longest);
            lengths.max().unwrap_or(0).min(MAX_AGES + 1)
        };
        let ages = match columns.iter().any(|column| column.0 == Role::Age) {
            false if side.ages.is_empty() => {
                Shared::cut((0..longest()).map(|age| age as f64).collect())
            }
            _ => Shared::whole(side.ages.clone()),
        };
        let ax = side.ax.as_ref().map(|ax| match ax {
            AxSource::Everywhere(a) => Shared::cut(vec![*a; longest()]),
            AxSource::ByAge(ax) => {
                Shared::whole(ax.iter().map(|a| a.unwrap_or(f64::NAN)).collect())
            }
        });
        Ok(ListSource {
            columns,
            ages,
            ax,
            kind,
            sex: side.sex,
        })
    }
}

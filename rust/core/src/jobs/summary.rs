//! One measure of one table. A row holds the starting age and the measure.

use serde::Deserialize;

use super::{Job, Output};
use crate::input::Input;
use crate::measures::{Measure, OneSide, Spread};
use crate::options::Rules;
use crate::phi::pair::{self, Failure};
use crate::table::{Need, Table};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Summary {
    measure: OneSide,
    from_age: Option<f64>,
}

impl Job for Summary {
    type Scratch = ([Table; 1], Spread);
    const SIDES: usize = 1;

    fn columns(&self) -> Vec<String> {
        vec![
            "from_age".into(),
            Measure::OneSide(self.measure).to_string(),
        ]
    }

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        (tables, spread): &mut Self::Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        pair::build_all(tables, inputs, rules, Need::Timing, &mut out.notes)?;
        let (table, input) = (&tables[0], &inputs[0]);
        let age = input.start(self.from_age).unwrap_or(input.ages()[0]);
        let row = table.start(age)?;
        out.row(&[age, spread.once(table, self.measure, row)]);
        Ok(())
    }
}

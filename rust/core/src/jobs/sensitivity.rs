//! ∂φ/∂m at each age. A row holds the side (0 for A), the age and the derivative.

use serde::Deserialize;

use super::{Job, Output, names};
use crate::input::Input;
use crate::measures::gradient::Gradient;
use crate::options::{Rules, Ties};
use crate::phi::pair::{Failure, Pair};
use crate::table::Need;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sensitivity {
    from_age: Option<f64>,
}

impl Job for Sensitivity {
    type Scratch = (Pair, Gradient);
    const SIDES: usize = 2;

    fn columns(&self) -> Vec<String> {
        names(&["side", "age", "sensitivity"])
    }

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        (pair, gradient): &mut Self::Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        pair.build(inputs, rules, Need::Timing, Ties::Equal, &mut out.notes)?;
        let start = pair.start(inputs, self.from_age, &mut out.notes)?;
        pair.review(inputs, rules, start, false, 0, &mut out.notes)?;
        out.notes.extend(pair.regrouping(start, self.from_age));
        for (side, table) in pair.tables.iter().enumerate() {
            gradient.of_phi(pair, start, side);
            for i in start.own[side]..table.len() {
                out.row(&[side as f64, table.ages[i], gradient.by_rate[i] + 0.0]);
            }
        }
        Ok(())
    }
}

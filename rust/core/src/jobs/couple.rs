//! Who outlives whom in a couple. A row holds `couple::prospects`.

use serde::Deserialize;

use super::{Job, Output, names};
use crate::input::Input;
use crate::measures::couple::{self, Life};
use crate::note::Note;
use crate::options::Rules;
use crate::phi::pair::{self, Failure, Pair, Start};
use crate::table::Need;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Couple {
    ages: [f64; 2],
    /// The parameter of Frank's copula.
    theta: f64,
}

impl Job for Couple {
    type Scratch = (Pair, Vec<f64>);
    const SIDES: usize = 2;

    fn columns(&self) -> Vec<String> {
        names(&[
            "phi",
            "years_alone_male",
            "years_alone_female",
            "years_together",
        ])
    }

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        (pair, knots): &mut Self::Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        pair::build_all(
            &mut pair.tables,
            inputs,
            rules,
            Need::Timing,
            &mut out.notes,
        )?;
        let mut own = [0; 2];
        for (side, &age) in self.ages.iter().enumerate() {
            own[side] = self.life(pair, side)?.row;
            if age - pair.tables[side].ages[own[side]] >= 1.0 {
                out.notes.add_for(side, Note::Interpolated(age));
            }
        }
        let start = Start {
            age: self.ages[0],
            row: own[0],
            own,
        };
        pair.review(inputs, rules, start, true, 0, &mut out.notes)?;
        let (a, b) = (self.life(pair, 0)?, self.life(pair, 1)?);
        out.row(&couple::prospects(&a, &b, self.theta, knots));
        Ok(())
    }
}

impl Couple {
    fn life<'a>(&self, pair: &'a Pair, side: usize) -> Result<Life<'a>, Failure> {
        let (table, age) = (&pair.tables[side], self.ages[side]);
        let gap = table.gap.filter(|_| age < table.ages[0]);
        Life::new(table, age).map_err(|note| Failure::of(side, gap.unwrap_or(note)))
    }
}

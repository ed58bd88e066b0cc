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
        let mut life = |side: usize| {
            let (table, age) = (&pair.tables[side], self.ages[side]);
            let life = Life::new(table, age).map_err(|note| Failure::of(side, note))?;
            if age - table.ages[life.row] >= 1.0 {
                out.notes.add_for(side, Note::Interpolated(age));
            }
            Ok::<_, Failure>(life)
        };
        let (a, b) = (life(0)?, life(1)?);
        let start = Start {
            age: self.ages[0],
            row: a.row,
            own: [a.row, b.row],
        };
        pair.check_finished(start, 0, &mut out.notes)?;
        out.row(&couple::prospects(&a, &b, self.theta, knots));
        Ok(())
    }
}

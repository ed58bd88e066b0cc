//! What each age of each side adds to a change in φ or life expectancy (Horiuchi and others, 2008).
//!
//! The sides are A and B at the start, then A and B at the end. A row holds the side (0 for A), the
//! age, its contribution, and the mean derivative by its rate along the path.

use serde::Deserialize;

use super::path::{Path, share_remainder};
use super::{Job, Output, names};
use crate::input::Input;
use crate::measures::gradient::Gradient;
use crate::measures::{OneSide, Spread};
use crate::note::{Note, Notes};
use crate::options::{Rules, Ties};
use crate::phi::pair::{self, Failure, Pair, Start};
use crate::quadrature::{EIGHT, nodes};
use crate::table::grid;
use crate::table::{self, Need, Table};

/// The path is cut into ever more panels until the contributions add up to the change.
const PANELS: [usize; 3] = [1, 3, 8];

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
enum Target {
    Phi,
    /// Each side's own life expectancy.
    Ex,
    Gap,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Decompose {
    measure: Target,
    from_age: Option<f64>,
}

#[derive(Default)]
pub(super) struct Scratch {
    ends: [Table; 4],
    pair: Pair,
    gradient: Gradient,
    spread: Spread,
}

impl Decompose {
    /// The measure at one end of the path: φ, or each side's life expectancy.
    fn value(&self, pair: &Pair, start: Start, spread: &mut Spread) -> [f64; 2] {
        [0, 1].map(|side| match self.measure {
            Target::Phi => pair.outcome(start).phi,
            _ => spread.once(&pair.tables[side], OneSide::Ex, start.own[side]),
        })
    }

    fn integrate(
        &self,
        paths: &mut [Path; 2],
        panels: usize,
        start: Start,
        rules: &Rules,
        Scratch {
            ends,
            pair,
            gradient,
            ..
        }: &mut Scratch,
    ) -> Result<(), Failure> {
        for path in paths.iter_mut() {
            path.contributions.fill(0.0);
            path.slopes.fill(0.0);
        }
        let width = 1.0 / panels as f64;
        let nodes = (0..panels).flat_map(|panel| nodes(&EIGHT, panel as f64 * width, width));
        for (t, weight) in nodes {
            let at = |lines: &[(f64, f64)]| -> Vec<f64> {
                lines.iter().map(|(from, by)| from + t * by).collect()
            };
            for (side, path) in paths.iter().enumerate() {
                pair.tables[side]
                    .rebuild(
                        &ends[side],
                        &at(&path.mx),
                        &at(&path.ax),
                        rules,
                        Need::Timing,
                    )
                    .map_err(|stop| Failure::of(side, stop))?;
            }
            pair.align(rules, Ties::Equal)?;
            for (side, path) in paths.iter_mut().enumerate() {
                match self.measure {
                    Target::Phi => gradient.of_phi(pair, start, side),
                    _ => gradient.of_ex(&pair.tables[side], start.own[side]),
                }
                for (i, (by_rate, by_ax)) in
                    gradient.by_rate.iter().zip(&gradient.by_ax).enumerate()
                {
                    path.slopes[i] += weight * by_rate;
                    path.contributions[i] +=
                        weight * (by_rate * path.mx[i].1 + by_ax * path.ax[i].1);
                }
            }
        }
        Ok(())
    }
}

/// Regroups each side's two tables to the ages that they share.
///
/// Returns whether each side had one of them closed earlier; `None` if other ages were merged too.
fn share_ages(ends: &mut [Table; 4], notes: &mut Notes) -> Result<Option<[bool; 2]>, Note> {
    let (mut closed, mut merged) = ([false; 2], false);
    for side in 0..2 {
        if grid::same(&ends[side].ages, &ends[side + 2].ages) {
            continue;
        }
        let ages = table::shared_ages(&ends[side], &ends[side + 2], false)?;
        closed[side] = true;
        for end in [side, side + 2] {
            let fine = ends[end].clone();
            merged |= !fine.ages.starts_with(&ages);
            ends[end].regroup(&fine, &ages);
            notes.extend(ends[end].regrouping_of(&fine, 0));
            if fine.ages[0] < ages[0] {
                notes.add(Note::Regrouped {
                    first: ages[0],
                    last: ages[ages.len() - 1],
                });
            }
        }
    }
    Ok((!merged).then_some(closed))
}

impl Job for Decompose {
    type Scratch = Scratch;
    const SIDES: usize = 4;

    fn columns(&self) -> Vec<String> {
        names(&["side", "age", "contribution", "slope"])
    }

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        scratch: &mut Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        let Scratch {
            ends, pair, spread, ..
        } = scratch;
        pair::build_all(ends, inputs, rules, Need::Timing, &mut out.notes)?;
        let mut at_ends = |ends: &[Table; 4],
                           as_given: bool,
                           notes: &mut Notes|
         -> Result<(Start, [f64; 2]), Failure> {
            let mut at_end = |first: usize| -> Result<(Start, [f64; 2]), Failure> {
                pair.tables.clone_from_slice(&ends[first..first + 2]);
                pair.align(rules, Ties::Equal)?;
                let inputs = &inputs[first..first + 2];
                let start = pair.start(inputs, self.from_age, notes)?;
                if pair.tables[0].ages[0] != pair.tables[1].ages[0] {
                    notes.extend(pair.regrouping(start, self.from_age));
                }
                if as_given {
                    let timed = self.measure != Target::Phi;
                    pair.review(inputs, rules, start, timed, first, notes)?;
                }
                Ok((start, self.value(pair, start, spread)))
            };
            let ((start, before), (_, after)) = (at_end(0)?, at_end(2)?);
            Ok((start, [after[0] - before[0], after[1] - before[1]]))
        };
        let (mut start, mut change) = at_ends(ends, true, &mut out.notes)?;
        let (given, closed) = (change[0], share_ages(ends, &mut out.notes)?);
        if closed != Some([false; 2]) {
            (start, change) = at_ends(ends, false, &mut Notes::default())?;
        }

        let mut paths = [0, 1].map(|side| Path::new(&ends[side], &ends[side + 2]));
        for panels in PANELS {
            self.integrate(&mut paths, panels, start, rules, scratch)?;
            let converged = match self.measure {
                Target::Phi => share_remainder(&mut paths, change[0]),
                _ => {
                    share_remainder(&mut paths[..1], change[0])
                        & share_remainder(&mut paths[1..], change[1])
                }
            };
            if converged {
                break;
            }
        }
        // Closing a table earlier moves φ, which is put down to that table's open interval.
        if let (Target::Phi, Some(closed)) = (self.measure, closed) {
            let sides = closed.iter().filter(|&&closed| closed).count() as f64;
            for (path, _) in paths.iter_mut().zip(closed).filter(|(_, closed)| *closed) {
                let open = path.contributions.len() - 1;
                path.contributions[open] += (given - change[0]) / sides;
            }
        }
        for (side, path) in paths.iter().enumerate() {
            let sign = if self.measure == Target::Gap && side == 0 {
                -1.0
            } else {
                1.0
            };
            // The rate just before the start can count too, through Greville's rule.
            let from = start.own[side];
            let before: f64 = path.contributions[..from].iter().sum();
            for (i, &age) in scratch.ends[side].ages.iter().enumerate().skip(from) {
                let contribution = path.contributions[i] + if i == from { before } else { 0.0 };
                out.row(&[
                    side as f64,
                    age,
                    sign * contribution + 0.0,
                    sign * path.slopes[i],
                ]);
            }
        }
        Ok(())
    }
}

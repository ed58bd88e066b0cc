//! φ of two tables, with its interval and further measures, from one age or several.
//!
//! A row holds the starting age, φ and then each measure: one value for the pair, or one for A and
//! one for B. With an interval, φ, `ex` and `gap` are each followed by their three `Limits`.

use serde::Deserialize;

use super::shortcut::Shortcut;
use super::{Job, Output, Spec};
use crate::input::{Input, Role};
use crate::measures::uncertainty::{Confidence, Subject, Uncertainty};
use crate::measures::{Contrast, Measure, OfPair, OneSide, Spread};
use crate::note::Note;
use crate::options::{Rules, Ties};
use crate::phi::pair::{Failure, Pair};
use crate::phi::ties::Outcome;
use crate::table::Need;

/// `kl` is noted if it leaves out more than this share of A.
const NOTABLE_OMISSION: f64 = 1e-3;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Compare {
    ties: Ties,
    /// If empty, A's `Role::FromAge`, or else the first age.
    from_ages: Vec<f64>,
    every_age: bool,
    measures: Vec<Measure>,
    cohort: bool,
    confidence: Option<Confidence>,
}

#[derive(Default)]
pub(super) struct Scratch {
    pair: Pair,
    spreads: [Spread; 2],
    contrast: Contrast,
    uncertainty: Uncertainty,
    by_age: Vec<Outcome>,
    row: Vec<f64>,
}

impl Compare {
    fn is_timed(&self) -> bool {
        self.measures.iter().any(|measure| measure.is_timed())
    }

    fn has_one_row(&self) -> bool {
        !self.every_age && self.from_ages.len() <= 1
    }

    /// The one starting age; `None` is the first.
    fn only_start(&self, a: &Input) -> Option<f64> {
        a.start(self.from_ages.first().copied())
    }

    /// Adds the row of one starting age, with its own notes.
    fn row(
        &self,
        inputs: &[Input],
        rules: &Rules,
        from_age: Option<f64>,
        scratch: &mut Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        let (cancel, notes) = (out.cancel(), &mut out.notes);
        let Scratch {
            pair,
            spreads,
            contrast,
            uncertainty,
            by_age,
            row,
            ..
        } = scratch;
        let start = pair.start(inputs, from_age)?;
        pair.check_finished(start, self.cohort, notes)?;
        let timed = self.is_timed();
        if timed && self.has_one_row() {
            for (side, spread) in spreads.iter_mut().enumerate() {
                spread.prepare(&pair.tables[side], &self.measures, Some(start.own[side]));
            }
        }
        let outcome = by_age
            .get(start.row)
            .copied()
            .unwrap_or_else(|| pair.outcome(start));
        let of = |side: usize, measure| {
            spreads[side].value(&pair.tables[side], measure, start.own[side])
        };
        let gap = || of(1, OneSide::Ex) - of(0, OneSide::Ex);

        let limits = self.confidence.as_ref().map(|confidence| {
            let subject = Subject {
                pair,
                start,
                rules,
                ties: self.ties,
                cancel,
            };
            uncertainty
                .limits(confidence, subject, timed)
                .unwrap_or_else(|(side, note)| {
                    notes.add_for(side, note);
                    [[f64::NAN; 3]; 4]
                })
        });
        row.clear();
        let mut push = |value: f64, estimate: Option<usize>| {
            row.push(value);
            if let (Some(limits), Some(k)) = (&limits, estimate) {
                row.extend(limits[k]);
            }
        };
        push(start.age, None);
        push(outcome.phi, Some(0));
        let time = || contrast.outsurvival_time(pair.aligned(), start.row);
        for &measure in &self.measures {
            let measure = match measure {
                Measure::OfPair(measure) => measure,
                Measure::OneSide(measure) => {
                    for side in 0..2 {
                        push(
                            of(side, measure),
                            (measure == OneSide::Ex).then_some(1 + side),
                        );
                    }
                    continue;
                }
            };
            let value = match measure {
                OfPair::Gap => gap(),
                OfPair::Tie => outcome.tie,
                OfPair::Overlap => contrast.overlap(start.row),
                OfPair::Stratification => contrast.stratification(start.row),
                OfPair::Kl => {
                    let (kl, omitted) = contrast.kl(pair.aligned(), start.row);
                    if omitted > NOTABLE_OMISSION {
                        notes.add(Note::EmptyCells);
                    }
                    kl
                }
                OfPair::PhiNormal if gap() == 0.0 => 0.5,
                OfPair::PhiNormal => {
                    let sd = of(0, OneSide::Sd).hypot(of(1, OneSide::Sd));
                    libm::erfc(gap() / (sd * std::f64::consts::SQRT_2)) / 2.0
                }
                OfPair::OutsurvivalTime => time(),
                OfPair::OutsurvivalMargin if outcome.phi == 0.0 => 0.0,
                OfPair::OutsurvivalMargin => time() / outcome.phi,
            };
            push(value, (measure == OfPair::Gap).then_some(3));
        }
        out.row(row);
        Ok(())
    }
}

impl Job for Compare {
    type Scratch = Scratch;
    const SIDES: usize = 2;

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        scratch: &mut Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        let Scratch {
            pair,
            spreads,
            contrast,
            uncertainty,
            by_age,
            ..
        } = scratch;
        let timed = self.is_timed();
        let need = if timed || self.confidence.is_some() {
            Need::Timing
        } else {
            Need::Deaths
        };
        pair.build(inputs, rules, need, self.ties, &mut out.notes)?;
        let one_row = self.has_one_row();
        if timed && !one_row {
            for (spread, table) in spreads.iter_mut().zip(&pair.tables) {
                spread.prepare(table, &self.measures, None);
            }
        }
        contrast.prepare(pair.aligned(), &self.measures);
        if self.confidence.is_some() {
            uncertainty.prepare(pair, inputs)?;
        }
        if one_row {
            by_age.clear();
            return self.row(inputs, rules, self.only_start(&inputs[0]), scratch, out);
        }

        pair.outcomes_by_age(by_age);
        let ages = if self.every_age {
            &pair.aligned()[0].ages
        } else {
            &self.from_ages
        }
        .clone();
        let shared = out.notes.clone();
        for age in ages {
            out.notes.clone_from(&shared);
            if let Err(failure) = self.row(inputs, rules, Some(age), scratch, out) {
                out.excuse(failure)?;
                out.row(&[age]);
            }
        }
        Ok(())
    }

    fn blank(&self, inputs: &[Input], out: &mut Output) {
        if self.from_ages.len() > 1 {
            return self.from_ages.iter().for_each(|&age| out.row(&[age]));
        }
        let firsts = inputs.iter().map(|input| input.at(Role::Age, 0));
        let first = firsts
            .filter(|age| age.is_finite())
            .fold(f64::NAN, f64::max);
        out.row(&[self.only_start(&inputs[0]).unwrap_or(first)]);
    }

    fn shortcut(&self, spec: &Spec) -> Option<Shortcut> {
        let alone = self.measures.is_empty() && self.confidence.is_none();
        let kind = *spec
            .rules
            .kinds
            .first()
            .filter(|_| alone && self.has_one_row())?;
        let from_age = self.from_ages.first().copied();
        Some(Shortcut::new(kind, self.ties, from_age, self.cohort))
    }
}

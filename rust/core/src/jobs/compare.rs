//! φ of two tables, with its interval and further measures, from one age or several.

use serde::Deserialize;

use super::fast_path::FastPath;
use super::hidden::{Bounds, with_hidden_deaths};
use super::{Job, Output, Spec, chance};
use crate::input::{Input, Role};
use crate::measures::uncertainty::{Confidence, Subject, Uncertainty};
use crate::measures::{Compared, Contrast, Measure, OfPair, OneSide, Spread};
use crate::note::Note;
use crate::options::{FromAge, Rules, Ties};
use crate::phi::fused::Plan;
use crate::phi::pair::{Failure, Pair};
use crate::phi::ties::Outcome;
use crate::table::Need;

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Compare {
    ties: Ties,
    from_age: FromAge,
    measures: Vec<Measure>,
    /// What ends the names of A's and of B's own measures, as in `ex_male`.
    suffixes: [String; 2],
    pub confidence: Option<Confidence>,
    /// The sides are the two sexes of one population, whose φ has a known range.
    by_sex: bool,
    /// The most deaths that a hidden cell can hold.
    suppressed: Option<f64>,
}

/// One value of a row.
#[derive(Clone, Copy)]
enum RowValue {
    Phi,
    /// The least (0) or the greatest (1) φ that hidden cells allow.
    Bound(usize),
    OfSide(usize, OneSide),
    OfPair(OfPair),
}

impl RowValue {
    /// Its place among the `Estimates`, if it has an interval.
    fn estimate(self) -> Option<usize> {
        match self {
            Self::Phi => Some(0),
            Self::OfSide(side, OneSide::Ex) => Some(1 + side),
            Self::OfPair(OfPair::Gap) => Some(3),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Scratch {
    pair: Pair,
    spreads: [Spread; 2],
    contrast: Contrast,
    uncertainty: Uncertainty,
    bounds: Bounds,
    by_age: Vec<Outcome>,
    /// Whether this pair has had the checks of `chance`, which are made for one row only.
    judged: bool,
    row: Vec<f64>,
}

impl Compare {
    fn is_timed(&self) -> bool {
        self.measures.iter().any(|measure| measure.is_timed())
    }

    fn has_one_row(&self) -> bool {
        matches!(self.from_age, FromAge::One(_))
    }

    /// Goes through the values of a row, after its starting age. Names and numbers both follow this.
    #[inline(always)]
    fn for_each_value(&self, mut visit: impl FnMut(RowValue)) {
        visit(RowValue::Phi);
        if self.suppressed.is_some() {
            (0..2).for_each(|end| visit(RowValue::Bound(end)));
        }
        for &measure in &self.measures {
            match measure {
                Measure::OfPair(measure) => visit(RowValue::OfPair(measure)),
                Measure::OneSide(measure) => {
                    (0..2).for_each(|side| visit(RowValue::OfSide(side, measure)))
                }
            }
        }
    }

    /// Builds the pair, and adds the row of each starting age.
    fn rows(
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
            judged,
            ..
        } = scratch;
        let timed = self.is_timed();
        let counted = self.confidence.is_some() || (rules.check && chance::may_be_noisy(inputs));
        let need = if timed || counted {
            Need::Timing
        } else {
            Need::Deaths
        };
        pair.build(inputs, rules, need, self.ties, &mut out.notes)?;
        *judged = false;
        if timed && !self.has_one_row() {
            for (spread, table) in spreads.iter_mut().zip(&pair.tables) {
                spread.prepare(table, &self.measures, None);
            }
        }
        contrast.prepare(pair.aligned(), &self.measures);
        if self.confidence.is_some() {
            Uncertainty::check(inputs)?;
        }
        if counted {
            uncertainty.prepare(pair, inputs);
        }
        let ages = match &self.from_age {
            &FromAge::One(age) => {
                by_age.clear();
                return self.row(inputs, rules, inputs[0].start(age), scratch, out);
            }
            FromAge::Each(ages) => ages.clone(),
            FromAge::All => pair.aligned()[0].ages.clone(),
        };
        pair.outcomes_by_age(by_age);
        let shared = out.notes.clone();
        for age in ages {
            out.notes.clone_from(&shared);
            if let Err(failure) = self.row(inputs, rules, Some(age), scratch, out) {
                out.note_missing(failure)?;
                out.row(&[age]);
            }
        }
        Ok(())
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
            bounds,
            by_age,
            judged,
            row,
        } = scratch;
        let start = pair.start(inputs, from_age, notes)?;
        let timed = self.is_timed();
        pair.review(
            inputs,
            rules,
            start,
            timed || self.ties == Ties::Refined,
            0,
            notes,
        )?;
        if !notes.has_early_end() {
            notes.extend(pair.regrouping(start, from_age));
        }
        if timed && self.has_one_row() {
            for (side, spread) in spreads.iter_mut().enumerate() {
                spread.prepare(&pair.tables[side], &self.measures, Some(start.own[side]));
            }
        }
        let outcome = by_age
            .get(start.row)
            .copied()
            .unwrap_or_else(|| pair.outcome(start));
        let compared = Compared {
            pair,
            start,
            outcome,
            has_to_age: rules.to_age.is_some(),
            spreads,
        };
        let subject = Subject {
            pair,
            start,
            rules,
            ties: self.ties,
            cancel,
        };
        let mut limits = self.confidence.as_ref().map(|confidence| {
            uncertainty
                .limits(confidence, subject, timed)
                .unwrap_or_else(|(side, note)| {
                    notes.add_for(side, note);
                    [[f64::NAN; 3]; 4]
                })
        });
        // Refined ties still tell the sides apart, unless the two die alike within the interval.
        if outcome.tie == 1.0 && outcome.phi == 0.5 {
            notes.add(Note::AllTies);
            if let Some([of_phi, ..]) = &mut limits {
                *of_phi = [f64::NAN; 3];
            }
        }
        if rules.check && !std::mem::replace(judged, true) {
            let error = match chance::may_be_noisy(inputs) {
                true => uncertainty.standard_error(pair, start),
                false => 0.0,
            };
            out.noisy |= error > chance::NOISY && self.confidence.is_none();
            if self.by_sex && !rules.not_lifespan && !notes.has_doubt() {
                notes.extend(chance::odd_phi_by_sex(pair, start, outcome.phi, error));
            }
        }
        row.clear();
        row.push(start.age);
        self.for_each_value(|value| {
            row.push(match value {
                RowValue::Phi => outcome.phi,
                RowValue::Bound(end) => bounds.phi(end, start.age),
                RowValue::OfSide(side, measure) => compared.of_side(side, measure),
                RowValue::OfPair(measure) => contrast.value(measure, &compared, notes),
            });
            if let (Some(limits), Some(estimate)) = (&limits, value.estimate()) {
                row.extend(limits[estimate]);
            }
        });
        out.row(row);
        Ok(())
    }
}

impl Job for Compare {
    type Scratch = Scratch;
    const SIDES: usize = 2;

    fn columns(&self) -> Vec<String> {
        let mut columns = vec!["from_age".into()];
        self.for_each_value(|value| {
            let name = match value {
                RowValue::Phi => "phi".into(),
                RowValue::Bound(end) => ["phi_min", "phi_max"][end].into(),
                RowValue::OfSide(side, measure) => {
                    format!("{}_{}", Measure::OneSide(measure), self.suffixes[side])
                }
                RowValue::OfPair(measure) => Measure::OfPair(measure).to_string(),
            };
            columns.push(name.clone());
            if self.confidence.is_some() && value.estimate().is_some() {
                columns.extend(["se", "low", "high"].map(|limit| format!("{name}_{limit}")));
            }
        });
        columns
    }

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        scratch: &mut Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        let Some(most) = self.suppressed else {
            return self.rows(inputs, rules, scratch, out);
        };
        scratch.bounds.build(inputs, rules, self.ties, most);
        with_hidden_deaths(inputs, [most / 2.0; 2], |inputs| {
            self.rows(inputs, rules, scratch, out)
        })
    }

    fn blank(&self, inputs: &[Input], out: &mut Output) {
        let given = match &self.from_age {
            FromAge::Each(ages) => return ages.iter().for_each(|&age| out.row(&[age])),
            &FromAge::One(age) => inputs[0].start(age),
            FromAge::All => None,
        };
        let firsts = inputs.iter().map(|input| input.at(Role::Age, 0));
        let first = firsts
            .filter(|age| age.is_finite())
            .fold(f64::NAN, f64::max);
        out.row(&[given.unwrap_or(first)]);
    }

    fn fast_path(&self, spec: &Spec) -> Option<FastPath> {
        let FromAge::One(from_age) = self.from_age else {
            return None;
        };
        let of_outcome = |measure: &Measure| match *measure {
            Measure::OfPair(measure) => measure
                .of_outcome(&Outcome::MISSING, false)
                .map(|_| measure),
            Measure::OneSide(_) => None,
        };
        let measures = self
            .measures
            .iter()
            .map(of_outcome)
            .collect::<Option<_>>()?;
        // These are the options that the fast path serves. Any other must be at its default.
        let served = Self {
            ties: self.ties,
            from_age: FromAge::One(from_age),
            measures: self.measures.clone(),
            suffixes: self.suffixes.clone(),
            by_sex: self.by_sex,
            ..Self::default()
        };
        let kind = *spec.rules.kinds.first()?;
        (*self == served && Plan::serves(&spec.rules, kind, self.ties))
            .then(|| FastPath::new(kind, self.ties, from_age, measures))
    }
}

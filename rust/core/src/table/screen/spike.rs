//! One cell whose death rate is far from its neighbours', as a wrong digit makes it.

use super::level::TYPICAL_SLOPE;
use crate::cpu::vectorized;
use crate::input::{Input, Role};
use crate::note::Note;
use crate::table::Table;

/// How far a rate must be from what its neighbours suggest, and what share of the cohort the
/// difference must take.
struct Limit {
    ratio: f64,
    share: f64,
}

/// At any age. Wars and epidemics raise a span of ages, not one.
const GROSS: Limit = Limit {
    ratio: 4.0,
    share: 0.01,
};
/// From `ADULT` on, where log rates lie close to a line.
const FINE: Limit = Limit {
    ratio: 1.6,
    share: 0.03,
};
const ADULT: f64 = 40.0;
/// Beyond this age, rounding and chance make spikes of their own.
const OLDEST_JUDGED: f64 = 100.0;
/// The standard errors by which a count must differ. It is high, since every cell is tried.
const EVIDENCE: f64 = 4.5;
/// Where infants die often, so do children: infants' rate is under this many times theirs.
const INFANTS_TO_CHILDREN: f64 = 100.0;

impl Table {
    /// A note on the worst of the cells that lie between two closed intervals.
    pub(super) fn spike(&self, input: &Input, from: usize) -> Option<Note> {
        // The infant rate does not predict the rate at age 1.
        let first = from.max(1 + usize::from(self.ages[0] == 0.0));
        let deaths = self.dx.get(first - 1..self.len() - 1)?;
        // A cell that moves so many deaths puts a kink in `dx`, which is quick to look for.
        let least = GROSS.share * self.lx[from];
        let is_kink = move |d: &[f64]| (2.0 * d[1] - d[0] - d[2]).abs() > least;
        // Most tables have none, which a pass without branches shows sooner.
        let threes = deaths.iter().zip(deaths.get(1..)?).zip(deaths.get(2..)?);
        let kinks = threes.map(move |((&a, &b), &c)| u64::from(is_kink(&[a, b, c])));
        if vectorized(|| kinks.fold(0, |any, kink| any | kink)) == 0 {
            return None;
        }
        let rows = (first..).zip(deaths.windows(3)).filter(|(_, d)| is_kink(d));
        let found = rows.filter_map(|(row, _)| {
            let [before, after] = [row - 1, row + 1].map(|i| self.hazard(i));
            // Their geometric mean, unless one of them is near 0.
            let expected = (before * after).sqrt().max((before + after) / 4.0);
            self.stands_out(input, from, row, expected)
        });
        found
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, note)| note)
    }

    /// A note on infancy or on the last closed interval, which have a neighbour on one side only.
    pub(super) fn spike_at_ends(&self, input: &Input, from: usize) -> Option<Note> {
        let row = self.len().checked_sub(2).filter(|&row| row > from)?;
        let could_matter = |deaths: f64| deaths > GROSS.share * self.lx[from];
        if from == 0 && could_matter(self.dx[0]) && self.ages.starts_with(&[0.0, 1.0]) {
            let end = self.ages.partition_point(|&age| age < 5.0).min(row + 1);
            let children = (self.lx[1] / self.lx[end]).ln() / (self.ages[end] - 1.0);
            // `GROSS` applies to this.
            let expected = children * INFANTS_TO_CHILDREN / GROSS.ratio;
            if self.hazard(0) > expected
                && let Some((_, note)) = self.stands_out(input, from, 0, expected)
            {
                return Some(note);
            }
        }
        if !could_matter(self.dx[row].max(self.dx[row - 1])) {
            return None;
        }
        let years = (self.ages[row + 1] - self.ages[row - 1]) / 2.0;
        let expected = self.hazard(row - 1) * (TYPICAL_SLOPE * years).exp();
        self.stands_out(input, from, row, expected)
            .map(|(_, note)| note)
    }

    /// How far a cell is from the `expected` hazard, in logs, with its note; if that is too far.
    fn stands_out(
        &self,
        input: &Input,
        from: usize,
        row: usize,
        expected: f64,
    ) -> Option<(f64, Note)> {
        let (age, hazard) = (self.ages[row], self.hazard(row));
        let distance = (hazard / expected).ln().abs();
        let expected_q = -(-expected * self.grid.widths[row]).exp_m1();
        let share = (self.dx[row] - self.lx[row] * expected_q).abs() / self.lx[from];
        let passes = |limit: &Limit| distance > limit.ratio.ln() && share > limit.share;
        let far = passes(&GROSS) || (age >= ADULT && passes(&FINE));
        let note = Note::Spike {
            role: self.kind.role(),
            age,
            high: hazard > expected,
        };
        // Rates are lowest in later childhood, so a dip there is as it should be.
        let judged =
            age < OLDEST_JUDGED && expected.is_finite() && (hazard > expected || age >= ADULT);
        (far && judged && !self.is_chance(input, row, expected) && !self.is_of_single_lives(input))
            .then_some((distance, note))
    }

    /// Whether deaths fall at the very end of an interval, as in a Kaplan–Meier curve, whose
    /// every step is chance.
    fn is_of_single_lives(&self, input: &Input) -> bool {
        let mut intervals = input.column(Role::Ax).iter().zip(&self.grid.widths);
        intervals.any(|(ax, width)| (ax - width).abs() <= 1e-9 * width)
    }

    /// Whether a cell has so few deaths that chance can explain its distance from `expected`.
    fn is_chance(&self, input: &Input, row: usize, expected: f64) -> bool {
        let deaths = input.at(Role::Deaths, row);
        let exposure = match input.at(Role::Exposure, row) {
            given if given > 0.0 => given,
            _ => deaths / self.hazard(row),
        };
        // The root of a Poisson count has a variance of ¼, and the neighbours add as much again.
        let errors = (deaths.sqrt() - (exposure * expected).sqrt()).abs() * 2_f64.sqrt();
        errors < EVIDENCE || (deaths == 0.0 && errors.is_nan())
    }

    /// The mean hazard in closed interval `i`.
    fn hazard(&self, i: usize) -> f64 {
        match self.mx.get(i) {
            Some(&rate) => rate,
            None => -(-self.q(i)).ln_1p() / self.grid.widths[i],
        }
    }
}

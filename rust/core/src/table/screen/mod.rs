//! What a user is told of a table that gives a result: the choices made in building it, where
//! they could matter, and anything in it that is unlike a human population.
//!
//! docs/validation.md has how often damage is caught, and how often sound tables are doubted.

mod ending;
mod level;
mod spike;

pub(super) use ending::deaths_are_cut;
pub(super) use level::Adults;

use super::Table;
use super::timing::rounding;
use crate::input::{Input, Role};
use crate::note::Note;
use crate::options::{AxRule, Kind, Rules};
use crate::sums;

/// A choice is noted if it could move life expectancy by this many years…
const NOTABLE_YEARS: f64 = 0.1;
/// …or φ by this much.
const NOTABLE_PHI: f64 = 0.001;
/// An extrapolated life expectancy in the open interval can be wrong by about this share.
const TAIL_ERROR: f64 = 0.25;

impl Table {
    /// Gives `note` all that holds for those who are alive at row `from`.
    ///
    /// `input` is what the table was built from. The tail is mentioned only if the result is
    /// `timed`, that is, if it depends on how long people live in the open interval.
    pub fn review(
        &mut self,
        input: &Input,
        rules: &Rules,
        from: usize,
        timed: bool,
        mut note: impl FnMut(Note),
    ) {
        let last = self.len() - 1;
        let (last_age, reach) = (self.ages[last], self.reach_last(from));
        let doubt = rules.check.then(|| self.doubt(input, from)).flatten();
        // One note on the table's end is enough.
        if !matches!(doubt, Some(Note::LowOpenRate(_) | Note::StopsEarly(_))) {
            if timed && self.extrapolated && reach * self.ax[last] * TAIL_ERROR > NOTABLE_YEARS {
                note(Note::Extrapolated(last_age));
            } else if self.closed_early && self.last_interval_matters(from) {
                note(Note::ClosedEarly(last_age));
            }
        }
        if let Some(doubt) = doubt {
            note(doubt);
        } else if timed && rules.check && rules.ax == AxRule::Source {
            // Under a rule for `ax` that the user chose, a difference is meant.
            if let Some(other) = self.other_expectancy(input, from) {
                note(other);
            }
        }
    }

    /// A note if the source has its own life expectancy at row `from`, and ours is not the same.
    fn other_expectancy(&self, input: &Input, from: usize) -> Option<Note> {
        let given = input.at(Role::Ex, self.skipped + from);
        if given.is_nan() || self.cut_off || self.not_lifespan {
            return None;
        }
        let age = self.ages[from];
        let columns = [&self.ages[from..], &self.ax[from..], &self.dx[from..]];
        let [lived, _] = sums::of_all(columns, |[x, a, d]| [(x - age + a) * d, 0.0]);
        let found = lived / self.lx[from];
        let excess = (found - given).abs() - NOTABLE_YEARS;
        (excess > 0.0 && excess > rounding(input.column(Role::Ex)) / 2.0)
            .then_some(Note::OtherExpectancy { age, given, found })
    }

    /// A note that this table is `fine` regrouped, unless from row `from` on that only merged
    /// ages which few reach.
    pub fn regrouping_of(&self, fine: &Table, from: usize) -> Option<Note> {
        let own = &fine.ages[fine.ages.partition_point(|&age| age < self.ages[from])..];
        let merged_tail = own.len() > self.len() - from && self.last_interval_matters(from);
        (merged_tail || !own.starts_with(&self.ages[from..])).then_some(Note::Regrouped {
            first: self.ages[0],
            last: self.ages[self.len() - 1],
        })
    }

    /// Whether φ could depend on what happens after the last age. Pairs who both reach it are
    /// ties, of which each side gets half.
    fn last_interval_matters(&self, from: usize) -> bool {
        self.reach_last(from).powi(2) / 2.0 > NOTABLE_PHI
    }

    /// The share of those alive at row `from` who reach the last age.
    pub fn reach_last(&self, from: usize) -> f64 {
        self.lx[self.len() - 1] / self.lx[from]
    }

    /// The likeliest slip, if the table is doubtful. One slip upsets several checks, so only the
    /// first is named.
    fn doubt(&mut self, input: &Input, from: usize) -> Option<Note> {
        if self.not_lifespan {
            return None;
        }
        let input = match self.skipped {
            0 => input,
            rows => &input.skip(rows),
        };
        // A comparison from many ages comes here for each, the youngest first. The checks that go
        // through all ages are made for that one alone.
        let overall = match self.doubted {
            Some(known) => known,
            None => *self.doubted.insert(self.overall_doubt(input, from)),
        };
        let stops = || {
            self.stops_early(input, from)
                .then_some(Note::StopsEarly(self.ages[self.len() - 1]))
        };
        match overall {
            Some(Note::Spike { age, .. } | Note::Hole(age)) if age < self.ages[from] => stops(),
            overall => overall.or_else(stops),
        }
    }

    fn overall_doubt(&self, input: &Input, from: usize) -> Option<Note> {
        let last_age = self.ages[self.len() - 1];
        let of_grid = || match self.grid.hole {
            // Survivors are right at the ages that remain, whatever is absent between them.
            Some(age) if self.kind != Kind::Lx && age >= self.ages[from] => Some(Note::Hole(age)),
            _ => self.grid.midpoints.then_some(Note::Midpoints),
        };
        let of_ending = || {
            if self.is_far_too_low() {
                return Some(Note::TooLong);
            }
            let stops = || {
                self.stops_early(input, from)
                    .then_some(Note::StopsEarly(last_age))
            };
            self.doubtful_end.or_else(stops)
        };
        of_grid()
            .or_else(|| self.high_rate(input))
            .or_else(|| self.ends_abruptly().then_some(Note::StopsEarly(last_age)))
            .or_else(|| self.spike(input, from))
            .or_else(of_ending)
            .or_else(|| self.spike_at_ends(input, from))
            .or_else(|| self.impossible_expectancy(from))
    }
}

#[cfg(test)]
mod tests;

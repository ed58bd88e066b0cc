//! Death rates, and life expectancies, that are higher or lower than any population's.

use crate::input::{Input, Role};
use crate::note::Note;
use crate::sums;
use crate::table::Table;

/// A round figure for today's rich countries: a death rate of 0.1 at 85, rising by a tenth a year.
const TYPICAL_AGE: f64 = 85.0;
const TYPICAL_RATE: f64 = 0.1;
pub(super) const TYPICAL_SLOPE: f64 = 0.1;

/// No population's death rate is this high below `HIGH_RATE_AGE`, over a span of years.
const HIGHEST_RATE: f64 = 1.0;
const HIGH_RATE_AGE: f64 = 95.0;
const HIGH_RATE_SPAN: f64 = 10.0;
/// Rates with fewer deaths behind them can be that high by chance.
const FEW_DEATHS: f64 = 30.0;

/// The longest life that remains at `age` in any population, the UN's projections included.
///
/// From birth they reach 96.9 years. The second line leaves room for chance at the oldest ages.
pub(super) fn longest_life(age: f64) -> f64 {
    (100.0 - age).max(10.0 + 0.6 * (100.0 - age).max(0.0))
}

/// The rows of the ages from 40 to 90, and the shares who outlive them at the lowest credible rates.
#[derive(Clone, Copy, Debug)]
pub struct Adults {
    first: usize,
    end: usize,
    survival: [f64; 2],
}

impl Adults {
    /// `None` if the ages are too few to judge by.
    pub fn of(ages: &[f64]) -> Option<Self> {
        /// Shares of the typical rates. The UN's lowest projections are above the first of these;
        /// today's lowest, the second.
        const LOWEST: [f64; 2] = [0.07, 0.25];
        let first = ages.partition_point(|&age| age < 40.0);
        let end = ages.partition_point(|&age| age <= 90.0).saturating_sub(1);
        let typical = |row: usize| {
            TYPICAL_RATE / TYPICAL_SLOPE * (TYPICAL_SLOPE * (ages[row] - TYPICAL_AGE)).exp()
        };
        (first < end && ages[end] >= 60.0).then(|| Self {
            first,
            end,
            survival: LOWEST.map(|share| (share * (typical(first) - typical(end))).exp()),
        })
    }
}

impl Table {
    /// A note if the oldest rates below `HIGH_RATE_AGE` are impossible, as rates in percent are.
    pub(super) fn high_rate(&self, input: &Input) -> Option<Note> {
        let known = self.mx.len() - usize::from(self.mx.last()?.is_nan());
        let end = self.ages[..known].partition_point(|&age| age < HIGH_RATE_AGE);
        let oldest = *self.ages[..end].last()?;
        let start = self
            .ages
            .partition_point(|&age| age <= oldest - HIGH_RATE_SPAN);
        let (rates, deaths) = (&self.mx[start..end], input.sum(Role::Deaths, start..end));
        // Require most rates to be high, so that a single wrong cell is reported as a spike.
        let high = rates.iter().filter(|&&rate| rate > HIGHEST_RATE).count();
        let row = start + rates.iter().rposition(|&rate| rate > HIGHEST_RATE)?;
        (2 * high > rates.len() && (deaths.is_nan() || deaths >= FEW_DEATHS)).then_some(
            Note::HighRate {
                age: self.ages[row],
                rate: self.mx[row],
            },
        )
    }

    /// Whether adults die at a small part of the usual rates, as they do of one cause alone.
    pub(super) fn is_far_too_low(&self) -> bool {
        let last = self.len() - 1;
        let Some(Adults {
            first,
            end,
            survival,
        }) = self.grid.adults
        else {
            return false;
        };
        let endless = self
            .open_rate()
            .is_some_and(|rate| rate.recip() > longest_life(self.ages[last]));
        self.lx[end] > self.lx[first] * survival[usize::from(endless)]
    }

    /// A note if life expectancy at row `from` is beyond any population's.
    pub(super) fn impossible_expectancy(&self, from: usize) -> Option<Note> {
        /// The shortest on record, 11.9 years from birth, is above this share of the longest.
        const SHORTEST: f64 = 0.1;
        /// At later ages, chance alone gives a small population so short a life.
        const LAST_AGE_JUDGED: f64 = 65.0;
        let (age, years) = (self.ages[from], self.rough_expectancy(from));
        if years > longest_life(age) {
            return Some(Note::TooLong);
        }
        let whole = self.ages[self.len() - 1] > LAST_AGE_JUDGED;
        (whole && age <= LAST_AGE_JUDGED && years < SHORTEST * longest_life(age))
            .then_some(Note::TooShort)
    }

    /// Life expectancy at row `from`, without the rules for `ax`, which φ alone does not need.
    fn rough_expectancy(&self, from: usize) -> f64 {
        let last = self.len() - 1;
        let columns = [
            &self.grid.widths[from..],
            &self.lx[from..last],
            &self.dx[from..last],
        ];
        let [closed, _] = sums::of_all(columns, |[n, l, d]| [n * (l - d / 2.0), 0.0]);
        let open = self.open_rate().map_or(0.0, f64::recip);
        (closed + self.lx[last] * open) / self.lx[from]
    }
}

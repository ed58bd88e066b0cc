//! Infers whether a table's last interval is open, and whether its rate is plausible if so.

use super::NOTABLE_YEARS;
use super::level::{TYPICAL_SLOPE, longest_life};
use crate::input::{Input, Role};
use crate::note::{Note, Stop};
use crate::options::{Kind, Rules};
use crate::table::tail::{self, Window};
use crate::table::{Table, UNFINISHED};

/// From this age on, a multiple of five is where publishers open their last interval.
const USUAL_OPEN_AGE: f64 = 85.0;
/// From this age on, the rate of an open interval cannot be told from that of a single year. From
/// `USUAL_OPEN_AGE` on, it cannot be told from that of a five-year group.
const VERY_OLD: f64 = 95.0;
const CENTENARIAN: f64 = 100.0;
/// The standard errors by which the counts must favour an open or a closed interval.
const EVIDENCE: f64 = 3.0;

impl Table {
    /// Whether many of those alive at row `from` reach a last interval that seems to be closed.
    ///
    /// `input` is what the table was built from, without the `skipped` rows.
    pub fn stops_early(&self, input: &Input, from: usize) -> bool {
        let last = self.len() - 1;
        if self.open {
            return false;
        }
        if self.kind == Kind::Dx {
            let many_left = self.cohort && self.reach_last(from) > UNFINISHED;
            return many_left || deaths_are_cut(&self.ages, &self.dx, self.lx[0], self.lx[from]);
        }
        if self.reach_last(from) <= UNFINISHED {
            return false;
        }
        let age = self.ages[last];
        let (round, excess) = (age % 5.0 == 0.0, self.excess_of_last_rate(input));
        let abridged = self.grid.widths.last().is_some_and(|&width| width > 1.0);
        let rates_alone = self.kind == Kind::Mx && !self.says_last_is_closed;
        match excess {
            // From here on, an open interval's rate is too like a closed one's to tell them apart.
            Some(_) if rates_alone && round && age >= CENTENARIAN => false,
            // A living cohort's table can end at any age, so only strong evidence makes it open.
            _ if self.cohort => {
                excess.is_none_or(|(excess, error)| excess < EVIDENCE * error || !round)
            }
            _ if self.says_last_is_closed => true,
            Some(_) if age >= VERY_OLD || (round && age >= USUAL_OPEN_AGE && abridged) => false,
            Some((excess, error)) if round => excess < -EVIDENCE * error,
            Some((excess, error)) => excess < EVIDENCE * error,
            None => !round || age < USUAL_OPEN_AGE,
        }
    }

    /// Whether nearly all who are left die just before an early last age, as where a file's last
    /// number has lost its digits.
    pub(super) fn ends_abruptly(&self) -> bool {
        const NEARLY_ALL: f64 = 0.85;
        let last = self.len() - 1;
        self.kind == Kind::Lx
            && last > 0
            && self.ages[last] < VERY_OLD
            && self.dx[last - 1] > NEARLY_ALL * self.lx[last - 1]
            && self.lx[last - 1] > UNFINISHED * self.lx[0]
    }

    /// How far the last rate lies above the midpoint of a closed and an open interval's, in logs,
    /// and the standard error of that. A closed one continues the trend; an open one is 1/e.
    fn excess_of_last_rate(&self, input: &Input) -> Option<(f64, f64)> {
        /// Even without chance, the two expected rates are this uncertain.
        const LEAST_ERROR: f64 = 0.02;
        let last = self.len() - 1;
        let rate = self.open_rate()?;
        let mut windows = tail::windows(self);
        let (latest, earlier) = (windows.next()?, windows.next());
        let slope = earlier.map_or(TYPICAL_SLOPE, |earlier| latest.rise(earlier, f64::ln));
        // Halfway to the typical slope, since the table's own is noisy.
        let slope = (slope.clamp(TYPICAL_SLOPE / 2.0, 1.5 * TYPICAL_SLOPE) + TYPICAL_SLOPE) / 2.0;
        let at_last_age = latest.hazard * (slope * latest.width / 2.0).exp();
        let closed = at_last_age * (slope * self.grid.widths[last - 1] / 2.0).exp();
        let open = gompertz_expectancy(at_last_age, slope).recip();
        let first = self
            .ages
            .partition_point(|&age| age < self.ages[last] - latest.width);
        let variance = [first..last, last..last + 1]
            .map(|rows| input.sum(Role::Deaths, rows))
            .map(|deaths| {
                if deaths.is_nan() {
                    0.0
                } else {
                    deaths.max(1.0).recip()
                }
            });
        let error = (variance[0] + variance[1]).sqrt().max(LEAST_ERROR);
        Some(((rate / (closed * open).sqrt()).ln(), error))
    }

    /// Builds the table again without its last rate, if that cannot be the open interval's.
    pub(in crate::table) fn refuse_impossible_open_rate(
        &mut self,
        input: &Input,
        rules: &Rules,
    ) -> Result<(), Stop> {
        self.doubtful_end = None;
        if !(rules.check && self.open_rate_cannot_be()) {
            return Ok(());
        }
        let last = self.len() - 1;
        let continues = self.mx[last] > self.mx[last - 1] / 2.0 && self.stops_early(input, 0);
        self.doubtful_end = Some(match continues {
            true => Note::StopsEarly(self.ages[last]),
            false => Note::LowOpenRate(self.ages[last]),
        });
        self.mx[last] = f64::NAN;
        self.fill_from_rates(input, rules)
    }

    /// Whether the last rate implies an impossible life expectancy, by enough to matter, in a
    /// table that is otherwise human.
    fn open_rate_cannot_be(&self) -> bool {
        let last = self.len() - 1;
        let Some(rate) = self.open_rate() else {
            return false;
        };
        let too_many_years = rate.recip() - longest_life(self.ages[last]);
        if self.reach_last(0) * too_many_years <= NOTABLE_YEARS {
            return false;
        }
        // If the hazard never rose with age the table is not human, so leave it uncorrected.
        let is_human = |latest: Window| {
            let mean = -self.reach_last(0).ln() / (self.ages[last] - self.ages[0]);
            latest.hazard > 2.0 * mean.min(rate)
        };
        tail::windows(self).next().is_some_and(is_human) && !self.is_far_too_low()
    }
}

/// Whether a column of deaths falls short of a radix in `total`, and has not died away at its end
/// beside the number `alive` at the start.
pub(in crate::table) fn deaths_are_cut(ages: &[f64], dx: &[f64], total: f64, alive: f64) -> bool {
    /// Rounded deaths miss their radix by less than this.
    const ROUNDING: f64 = 1e-3;
    /// About three times the last year's deaths are still to come, so 1% would be lost.
    const SHARE_A_YEAR: f64 = 0.004;
    /// An open interval with this many times the deaths before it is evidently open.
    const LEAP: f64 = 2.0;
    let ([.., start, end], [.., before, last]) = (ages, dx) else {
        return false;
    };
    let is_radix = || (total / 10_f64.powf(total.log10().round()) - 1.0).abs() < ROUNDING;
    last / alive > SHARE_A_YEAR * (end - start) && *last < LEAP * before && !is_radix()
}

/// Life expectancy under Gompertz's law, to 5%: the mean of two bounds on the exponential integral.
fn gompertz_expectancy(hazard: f64, slope: f64) -> f64 {
    let ratio = slope / hazard;
    ((2.0 * ratio).ln_1p() / 2.0 + ratio.ln_1p()) / (2.0 * slope)
}

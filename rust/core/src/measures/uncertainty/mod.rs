//! Confidence intervals for φ, life expectancy and the gap, with Poisson deaths.

mod bootstrap;
mod delta;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use crate::input::{Input, Role};
use crate::measures::gradient::Gradient;
use crate::measures::{OneSide, Spread};
use crate::note::Note;
use crate::options::{Rules, Ties};
use crate::phi::pair::{Failure, Pair, Start};
use crate::table::Need;
use crate::table::check;
use crate::threads::Cancel;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// var m = m²/deaths.
    Delta,
    /// The delta method with Chiang's binomial var q = q²(1 − q)/deaths.
    Chiang,
    Bootstrap,
}

/// The interval that the caller asks for. Only the bootstrap uses `draws` and `seed`.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Confidence {
    pub level: f64,
    pub method: Method,
    pub draws: usize,
    pub seed: u64,
}

/// A standard error, a lower limit and an upper limit. Only the bootstrap has limits of its own.
pub type Limits = [f64; 3];

/// φ, A's life expectancy, B's, and the gap.
pub type Estimates<T> = [T; 4];

/// Computes limits for one pair after another, reusing its buffers.
#[derive(Clone, Debug, Default)]
pub struct Uncertainty {
    deaths: [Vec<f64>; 2],
    gradient: Gradient,
    /// The pair, rebuilt with perturbed rates.
    perturbed: Pair,
    spread: Spread,
}

/// The comparison whose uncertainty is wanted.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub pair: &'a Pair,
    pub start: Start,
    pub rules: &'a Rules,
    pub ties: Ties,
    pub cancel: &'a Cancel,
}

impl Uncertainty {
    /// Refuses deaths that are negative or infinite, which no other column may have shown.
    pub fn check(inputs: &[Input]) -> Result<(), Failure> {
        for (side, input) in inputs.iter().enumerate() {
            check::column(input, Role::Deaths).map_err(|fault| Failure::of(side, fault))?;
        }
        Ok(())
    }

    /// Reads the count of deaths behind each of the pair's rates. Call it before the others.
    pub fn prepare(&mut self, pair: &Pair, inputs: &[Input]) {
        for (side, (table, input)) in pair.tables.iter().zip(inputs).enumerate() {
            let input = input.skip(table.skipped);
            self.deaths[side].clear();
            self.deaths[side]
                .extend((0..table.len()).map(|i| table.count(&input, Role::Deaths, i)));
        }
    }

    /// The limits of φ and, if `with_ex`, those of the life expectancies and their gap.
    ///
    /// An error holds the side that allows no interval, and the reason.
    pub fn limits(
        &mut self,
        confidence: &Confidence,
        subject: Subject,
        with_ex: bool,
    ) -> Result<Estimates<Limits>, (usize, Note)> {
        for (side, table) in subject.pair.tables.iter().enumerate() {
            let from = subject.start.own[side];
            let deaths = &self.deaths[side][from..];
            if let Some(i) =
                (0..deaths.len() - 1).find(|&i| deaths[i].is_nan() && table.dx[from + i] > 0.0)
            {
                return Err((side, Note::DeathsMissing(table.ages[from + i])));
            }
            if !deaths.iter().any(|&count| count > 0.0) {
                return Err((side, Note::NoDeaths));
            }
        }
        Ok(match confidence.method {
            Method::Bootstrap => self.bootstrap(confidence, subject, with_ex),
            _ => self.delta(confidence, subject, with_ex),
        })
    }

    /// Makes `perturbed` the subject's pair, with each rate multiplied by `factor(side, row)`.
    fn rebuild(
        &mut self,
        subject: Subject,
        mut factor: impl FnMut(usize, usize) -> f64,
        need: Need,
    ) -> Result<(), Failure> {
        for (side, table) in subject.pair.tables.iter().enumerate() {
            let last = table.len() - 1;
            let has_no_open_rate = table.extrapolated || (table.cut_off && !table.is_from_rates());
            let rate = |i| {
                if i == last && has_no_open_rate {
                    f64::NAN
                } else {
                    table.rate(i)
                }
            };
            let mx: Vec<f64> = (0..=last).map(|i| rate(i) * factor(side, i)).collect();
            let fixed_ax = |i| {
                if i == last || table.ax_follows_rates(i) {
                    f64::NAN
                } else {
                    table.ax[i]
                }
            };
            let ax: Vec<f64> = (0..=last).map(fixed_ax).collect();
            self.perturbed.tables[side]
                .rebuild(table, &mx, &ax, subject.rules, need)
                .map_err(|stop| Failure::of(side, stop))?;
        }
        self.perturbed.align(subject.rules, subject.ties)
    }

    /// The estimates with each rate multiplied by `factor(side, row)`; NaN where there are none.
    fn estimate(
        &mut self,
        subject: Subject,
        factor: impl FnMut(usize, usize) -> f64,
        with_ex: bool,
    ) -> Estimates<f64> {
        let need = if with_ex || subject.ties == Ties::Refined {
            Need::Timing
        } else {
            Need::Deaths
        };
        if self.rebuild(subject, factor, need).is_err() {
            return [f64::NAN; 4];
        }
        let start = subject.start;
        let [a, b] = [0, 1].map(|side| {
            if with_ex {
                self.spread
                    .once(&self.perturbed.tables[side], OneSide::Ex, start.own[side])
            } else {
                f64::NAN
            }
        });
        [self.perturbed.outcome(start).phi, a, b, b - a]
    }
}

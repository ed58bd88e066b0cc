//! Life beyond a table's last age: a logistic hazard that continues its last closed intervals.

mod ending;

use fearless_simd::{Level, Simd, dispatch, f64x4, prelude::*};

use crate::elementary::Elementary;
use crate::quadrature::SIXTEEN;
use crate::table::Table;

pub use ending::Ending;
pub(super) use ending::{Window, windows};

/// The cumulative hazard at which integrals stop: 2 in a billion are left.
pub const EXTINCT: f64 = 20.0;
/// The largest slope. Any steeper, and e^(slope·t) would overflow before all have died.
const STEEPEST: f64 = 16.0;
/// The smallest slope, as a multiple of the hazard. It is too small to change the hazard.
const FLATTEST: f64 = 1e-15;

/// μ(t) = `ceiling`·p(t), t years after the last age, where logit p rises by `slope` a year.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    ceiling: f64,
    /// p(0).
    start: f64,
    slope: f64,
}

impl Tail {
    /// The tail of a table that has `ax`.
    pub fn of(table: &Table) -> Self {
        Ending::of(table).fit(table.ax[table.len() - 1])
    }

    /// A constant hazard, as a curve whose slope is too small to matter (`at` divides by it).
    fn constant(rate: f64) -> Self {
        let rate = rate.min(1e100);
        Self {
            ceiling: 2.0 * rate,
            start: 0.5,
            slope: rate * FLATTEST,
        }
    }

    /// The hazard, if it is constant.
    fn constant_hazard(&self) -> Option<f64> {
        let hazard = self.ceiling * self.start;
        (self.slope <= hazard * FLATTEST).then_some(hazard)
    }

    /// The curve of this slope whose mean over the window before it is the window's own.
    fn after(window: Window, slope: f64, ceiling: f64) -> Self {
        let slope = slope.clamp(window.hazard * FLATTEST, STEEPEST.max(window.hazard));
        let back = -slope * window.width;
        let start = (back * window.hazard / ceiling).exp_m1() / back.exp_m1();
        Self {
            ceiling,
            start,
            slope,
        }
    }

    /// Finds the slope at which life expectancy is 1/`rate`, by secants within a bracket.
    fn solve(window: Window, rate: f64, ceiling: f64) -> Self {
        /// The relative error left in life expectancy.
        const TOLERANCE: f64 = 1e-9;
        let with = |slope| Self::after(window, slope, ceiling);
        let (mut low, mut high) = (0.0, STEEPEST);
        let (mut before, mut slope) = ((0.0, window.hazard / rate - 1.0), 0.1);
        for _ in 0..60 {
            let excess = (with(slope).expectancy() * rate).recip() - 1.0;
            if excess.abs() < TOLERANCE {
                break;
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = slope;
            let next = slope - excess * (slope - before.0) / (excess - before.1);
            let is_inside = low < next && next < high;
            // A secant's error is about the product of the two errors before it.
            if is_inside && (excess * before.1).abs() < TOLERANCE {
                return with(next);
            }
            before = (slope, excess);
            slope = if is_inside { next } else { (low + high) / 2.0 };
        }
        with(slope)
    }

    /// The share still alive after `years`, and their hazard.
    pub fn at(&self, years: f64) -> (f64, f64) {
        let ([alive], [hazard]) = self.at_each([years]);
        (alive, hazard)
    }

    /// `at` for several times. It goes step by step, so that the CPU works on all of them at once.
    #[inline(always)]
    fn at_each<R: Elementary, const N: usize>(&self, years: [R; N]) -> ([R; N], [R; N]) {
        let mut growth = years;
        for value in &mut growth {
            *value = (*value * self.slope).exp_m1() * self.start;
        }
        let (mut alive, mut hazard) = (growth, growth);
        for value in &mut alive {
            *value = value.ln_1p() * (-self.ceiling / self.slope);
        }
        for value in &mut alive {
            *value = value.exp();
        }
        for value in &mut hazard {
            *value = (*value + self.start) * self.ceiling / (*value + 1.0);
        }
        (alive, hazard)
    }

    /// The years that it takes to reach this cumulative hazard.
    pub fn years_to(&self, cumulative: f64) -> f64 {
        ((self.slope * cumulative / self.ceiling).exp_m1() / self.start).ln_1p() / self.slope
    }

    /// Life expectancy at the start of the tail.
    fn expectancy(&self) -> f64 {
        let end = self.years_to(EXTINCT);
        dispatch!(Level::new(), simd => {
            let (years, weights) = nodes(simd, end);
            weighted_sum(weights, self.at_each(years).0)
        })
    }

    /// The chances that this tail outlives the other, and that it is outlived.
    ///
    /// They sum to 1 only within the error of the quadrature, so use their ratio.
    pub fn against(&self, other: &Self) -> (f64, f64) {
        if let (Some(own), Some(others)) = (self.constant_hazard(), other.constant_hazard()) {
            return (others / (own + others), own / (own + others));
        }
        let end = self.years_to(EXTINCT).min(other.years_to(EXTINCT));
        dispatch!(Level::new(), simd => {
            let (years, mut weights) = nodes(simd, end);
            let (alive_a, hazard_a) = self.at_each(years);
            let (alive_b, hazard_b) = other.at_each(years);
            for i in 0..weights.len() {
                weights[i] *= alive_a[i] * alive_b[i];
            }
            (weighted_sum(weights, hazard_b), weighted_sum(weights, hazard_a))
        })
    }
}

/// A value at each of the sixteen points of an integral.
type Points<S> = [f64x4<S>; 4];

/// The points and weights for an integral from 0 to `end`.
#[inline(always)]
fn nodes<S: Simd>(simd: S, end: f64) -> (Points<S>, Points<S>) {
    let mut points = [f64x4::splat(simd, end / 2.0); 4];
    let mut weights = points;
    for i in 0..points.len() {
        let ((x, of_x), (y, of_y)) = (SIXTEEN[2 * i], SIXTEEN[2 * i + 1]);
        points[i] *= f64x4::simd_from(simd, [1.0 - x, 1.0 + x, 1.0 - y, 1.0 + y]);
        weights[i] *= f64x4::simd_from(simd, [of_x, of_x, of_y, of_y]);
    }
    (points, weights)
}

/// Adds in a fixed order, so that every CPU rounds alike.
#[inline(always)]
fn weighted_sum<S: Simd>(weights: Points<S>, values: Points<S>) -> f64 {
    let sums = (weights[0] * values[0] + weights[1] * values[1])
        + (weights[2] * values[2] + weights[3] * values[3]);
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// Estimates life expectancy at the last age, for a table that has `ax` only in closed intervals.
pub fn life_left(table: &Table) -> f64 {
    let constant = || last_with_deaths(table).map_or(10.0, |i| table.rate(i).recip());
    Ending::of(table).life_left().unwrap_or_else(constant)
}

/// Adds `weight` times the derivatives of `life_left` by the deaths, or else by the one rate it uses.
pub fn add_life_left_slopes(table: &Table, weight: f64, by_dx: &mut [f64], by_rate: &mut [f64]) {
    let ending = Ending::of(table);
    if let Some(years) = ending.life_left() {
        ending.add_slopes(table, by_dx, |moved| {
            weight * moved.life_left().unwrap_or(years)
        });
    } else if let Some(i) = last_with_deaths(table) {
        by_rate[i] -= weight / table.rate(i).powi(2);
    }
}

/// The last closed interval whose rate is above 0.
fn last_with_deaths(table: &Table) -> Option<usize> {
    (0..table.len() - 1).rfind(|&i| table.rate(i) > 0.0)
}

/// The years after the last age by which all but `share` of those who reach it have died.
pub fn years_until(table: &Table, share: f64) -> f64 {
    Tail::of(table).years_to(-share.ln())
}

#[cfg(test)]
mod tests;

//! Life beyond a table's last age: a logistic hazard that continues its last closed intervals.

use crate::quadrature::{SIXTEEN, nodes};
use crate::table::Table;

/// The fewest years over which a hazard is read, so that single years' noise is pooled.
const WINDOW: f64 = 5.0;
/// The cumulative hazard at which integrals stop: 2 in a billion are left.
pub const EXTINCT: f64 = 20.0;
/// If no more than this share reaches the last age, the tail has a constant hazard.
const NEGLIGIBLE_SHARE: f64 = 1e-3;
/// The largest slope. Any steeper, and e^(slope·t) would overflow before all have died.
const STEEPEST: f64 = 16.0;

/// μ(t) = `ceiling`·p(t), t years after the last age, where logit p rises by `slope` a year.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    ceiling: f64,
    /// p(0).
    start: f64,
    slope: f64,
}

impl Tail {
    /// Fits the tail to the last window's hazard and to the life expectancy at the last age.
    ///
    /// The hazard is constant where no rising curve fits both.
    pub fn of(table: &Table) -> Self {
        let rate = table.ax[table.len() - 1].recip();
        match windows(table).next() {
            Some(last) if last.hazard < rate && rate < 1e6 && !few_reach(table) => {
                Self::solve(last, rate, ceiling(rate, unlike_gompertz(table)))
            }
            _ => Self::constant(rate),
        }
    }

    /// A constant hazard, as a curve whose slope is too small to matter (`at` divides by it).
    fn constant(rate: f64) -> Self {
        let rate = rate.min(1e100);
        Self {
            ceiling: 2.0 * rate,
            start: 0.5,
            slope: rate * 1e-15,
        }
    }

    /// The curve of this slope whose mean over the window before it is the window's own.
    fn after(window: Window, slope: f64, ceiling: f64) -> Self {
        let slope = slope.clamp(window.hazard * 1e-15, STEEPEST.max(window.hazard));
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
        let with = |slope| Self::after(window, slope, ceiling);
        let (mut low, mut high) = (0.0, STEEPEST);
        let (mut before, mut slope) = ((0.0, window.hazard / rate - 1.0), 0.1);
        for _ in 0..60 {
            let excess = (with(slope).expectancy() * rate).recip() - 1.0;
            if excess.abs() < 1e-9 {
                break;
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = slope;
            let next = slope - excess * (slope - before.0) / (excess - before.1);
            before = (slope, excess);
            slope = if low < next && next < high {
                next
            } else {
                (low + high) / 2.0
            };
        }
        with(slope)
    }

    /// The share still alive after `years`, and their hazard.
    pub fn at(&self, years: f64) -> (f64, f64) {
        let growth = self.start * (self.slope * years).exp_m1();
        let alive = (-self.ceiling * (growth.ln_1p() / self.slope)).exp();
        (alive, self.ceiling * (self.start + growth) / (1.0 + growth))
    }

    /// The years that it takes to reach this cumulative hazard.
    pub fn years_to(&self, cumulative: f64) -> f64 {
        ((self.slope * cumulative / self.ceiling).exp_m1() / self.start).ln_1p() / self.slope
    }

    /// Life expectancy at the start of the tail.
    fn expectancy(&self) -> f64 {
        nodes(&SIXTEEN, 0.0, self.years_to(EXTINCT))
            .map(|(t, weight)| weight * self.at(t).0)
            .sum()
    }

    /// The chances that this tail outlives the other, and that it is outlived.
    ///
    /// They sum to 1 only within the error of the quadrature, so use their ratio.
    pub fn against(&self, other: &Self) -> (f64, f64) {
        let end = self.years_to(EXTINCT).min(other.years_to(EXTINCT));
        nodes(&SIXTEEN, 0.0, end).fold((0.0, 0.0), |(win, loss), (t, weight)| {
            let ((alive_a, hazard_a), (alive_b, hazard_b)) = (self.at(t), other.at(t));
            let both = weight * (alive_a * alive_b);
            (win + both * hazard_b, loss + both * hazard_a)
        })
    }
}

/// Estimates life expectancy at the last age, for a table that has `ax` only in closed intervals.
pub fn life_left(table: &Table) -> f64 {
    let curve = if few_reach(table) {
        None
    } else {
        extrapolate(table)
    };
    let constant = || {
        let mut rates = (0..table.len() - 1).rev().map(|i| table.rate(i));
        rates.find(|&m| m > 0.0).map_or(10.0, f64::recip)
    };
    curve
        .map(|tail| tail.expectancy())
        .filter(|years| years.is_finite() && *years > 0.0)
        .unwrap_or_else(constant)
}

/// The years after the last age by which all but `share` of those who reach it have died.
pub fn years_until(table: &Table, share: f64) -> f64 {
    Tail::of(table).years_to(-share.ln())
}

/// Continues the slope of the last three windows, drawn towards the point at which human hazards meet.
fn extrapolate(table: &Table) -> Option<Tail> {
    /// Whatever their level at 80, human hazards are near 0.6 at age 105.
    const MEETING: (f64, f64) = (105.0, 0.6);
    /// The weight of the last slope against the one before.
    const LATEST_WEIGHT: f64 = 0.6;
    /// The weight of the table's own slope against the slope that leads to `MEETING`.
    const OWN_WEIGHT: f64 = 0.6;
    /// With more years than this to go to `MEETING`, that weight falls in proportion.
    const FULL_WEIGHT_YEARS: f64 = 22.5;

    let mut windows = windows(table);
    let (last, second, third) = (windows.next()?, windows.next(), windows.next());
    let highest = [second, third]
        .iter()
        .flatten()
        .fold(last.hazard, |most, w| w.hazard.max(most));
    let unlike_gompertz = unlike_gompertz(table);
    let top = ceiling(highest, unlike_gompertz);
    let logit = |hazard: f64| (hazard / (top - hazard)).ln();
    let years = (MEETING.0 - last.middle).max(2.0 * WINDOW);
    let usual = ((logit(MEETING.1) - logit(last.hazard)) / years).clamp(0.05, 0.2);
    let own = match (second, third) {
        (Some(second), Some(third)) => {
            LATEST_WEIGHT * last.rise(second, logit)
                + (1.0 - LATEST_WEIGHT) * second.rise(third, logit)
        }
        (Some(second), None) => last.rise(second, logit),
        _ => usual,
    };
    let drawn =
        usual + OWN_WEIGHT * (FULL_WEIGHT_YEARS / years).min(1.0) * (own.clamp(0.0, 0.25) - usual);
    Some(Tail::after(
        last,
        own + unlike_gompertz * (drawn - own),
        top,
    ))
}

/// Near 0 if the last three windows follow Gompertz's law too closely to be data, and else near 1.
fn unlike_gompertz(table: &Table) -> f64 {
    /// A change in the log hazard's slope that observed rates nearly always exceed.
    const SMALL_BEND: f64 = 3e-5;
    let mut windows = windows(table);
    let (Some(last), Some(second), Some(third)) = (windows.next(), windows.next(), windows.next())
    else {
        return 1.0;
    };
    let bend = (last.rise(second, f64::ln) - second.rise(third, f64::ln)).powi(2);
    bend / (bend + SMALL_BEND * SMALL_BEND)
}

/// Kannisto's ceiling of 1, raised where the hazard is already near it. Gompertz's law has none.
fn ceiling(hazard: f64, unlike_gompertz: f64) -> f64 {
    (2.0 * hazard).max(1.0) / unlike_gompertz.max(1e-4)
}

fn few_reach(table: &Table) -> bool {
    table.lx[table.len() - 1] <= NEGLIGIBLE_SHARE * table.lx[0]
}

/// Closed intervals that span `WINDOW` years or more and hold some deaths.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    middle: f64,
    pub width: f64,
    /// The mean over its years.
    pub hazard: f64,
}

impl Window {
    /// The yearly rise since an earlier window, on some scale of the hazard.
    pub fn rise(self, earlier: Self, scale: impl Fn(f64) -> f64) -> f64 {
        (scale(self.hazard) - scale(earlier.hazard)) / (self.middle - earlier.middle)
    }
}

/// Splits the closed intervals into windows, from the oldest ages down.
pub(super) fn windows(table: &Table) -> impl Iterator<Item = Window> {
    let (ages, lx, mut end) = (&table.ages, &table.lx, table.len() - 1);
    std::iter::from_fn(move || {
        let enough = |&i: &usize| (i == 0 || ages[end] - ages[i] >= WINDOW) && lx[i] > lx[end];
        let start = (0..end).rev().find(enough)?;
        let width = ages[end] - ages[start];
        let hazard = (lx[start] / lx[end]).ln() / width;
        end = start;
        (hazard > 0.0 && hazard.is_finite()).then_some(Window {
            middle: ages[start] + width / 2.0,
            width,
            hazard,
        })
    })
}

#[cfg(test)]
mod tests;

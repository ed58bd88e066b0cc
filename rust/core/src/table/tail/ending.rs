//! What a tail is fitted to: the hazards over a table's last closed years.

use super::Tail;
use crate::difference::slope_at;
use crate::table::Table;

/// The fewest years over which a hazard is read, so that single years' noise is pooled.
const WINDOW: f64 = 5.0;
/// If no more than this share reaches the last age, the tail has a constant hazard.
const NEGLIGIBLE_SHARE: f64 = 1e-3;
/// Below this `unlike_gompertz`, it changes so fast with the hazards that its slope holds only for
/// changes far smaller than those that chance makes.
const SETTLED: f64 = 0.99;

/// How a table ends.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    /// The last three, the oldest ages first. There are none if few reach the last age.
    windows: [Option<Window>; 3],
    unlike_gompertz: f64,
}

impl Ending {
    pub fn of(table: &Table) -> Self {
        let windows = if table.lx[table.len() - 1] <= NEGLIGIBLE_SHARE * table.lx[0] {
            [None; 3]
        } else {
            let mut windows = windows(table);
            [windows.next(), windows.next(), windows.next()]
        };
        Self {
            windows,
            unlike_gompertz: unlike_gompertz(windows),
        }
    }

    /// Fits the tail to the last window's hazard and to `ex`, the life expectancy at the last age.
    ///
    /// The hazard is constant where no rising curve fits both.
    pub fn fit(&self, ex: f64) -> Tail {
        let rate = ex.recip();
        match self.windows[0] {
            Some(last) if last.hazard < rate && rate < 1e6 => {
                Tail::solve(last, rate, ceiling(rate, self.unlike_gompertz))
            }
            _ => Tail::constant(rate),
        }
    }

    /// Life expectancy at the last age, if the windows can be extrapolated.
    pub(super) fn life_left(&self) -> Option<f64> {
        let years = self.extrapolate()?.expectancy();
        (years.is_finite() && years > 0.0).then_some(years)
    }

    /// Adds the derivatives of `measure` by the deaths of `table`, whose ending this is.
    pub fn add_slopes(&self, table: &Table, by_dx: &mut [f64], measure: impl Fn(&Self) -> f64) {
        for (k, window) in self.windows.into_iter().enumerate() {
            let Some(window) = window else { continue };
            let by_hazard = slope_at(window.hazard, |hazard| {
                let mut moved = *self;
                moved.windows[k] = Some(Window { hazard, ..window });
                if self.unlike_gompertz >= SETTLED {
                    moved.unlike_gompertz = unlike_gompertz(moved.windows);
                }
                measure(&moved)
            });
            // The hazard is ln(lx[start]/lx[end])/width, and lx is the sum of the later deaths.
            for (row, sign) in [(window.start, 1.0), (window.end, -1.0)] {
                let by_lx = sign * by_hazard / (window.width * table.lx[row]);
                by_dx[row..].iter_mut().for_each(|slope| *slope += by_lx);
            }
        }
    }

    /// Continues the slope of the last three windows, drawn towards the point at which human hazards meet.
    fn extrapolate(&self) -> Option<Tail> {
        /// Whatever their level at 80, human hazards are near 0.6 at age 105.
        const MEETING: (f64, f64) = (105.0, 0.6);
        /// The weight of the last slope against the one before.
        const LATEST_WEIGHT: f64 = 0.6;
        /// The weight of the table's own slope against the slope that leads to `MEETING`.
        const OWN_WEIGHT: f64 = 0.6;
        /// With more years than this to go to `MEETING`, that weight falls in proportion.
        const FULL_WEIGHT_YEARS: f64 = 22.5;

        let [last, second, third] = self.windows;
        let last = last?;
        let highest = [second, third]
            .iter()
            .flatten()
            .fold(last.hazard, |most, w| w.hazard.max(most));
        let unlike_gompertz = self.unlike_gompertz;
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
        let drawn = usual
            + OWN_WEIGHT * (FULL_WEIGHT_YEARS / years).min(1.0) * (own.clamp(0.0, 0.25) - usual);
        Some(Tail::after(
            last,
            own + unlike_gompertz * (drawn - own),
            top,
        ))
    }
}

/// Near 0 if the last three windows follow Gompertz's law too closely to be data, and else near 1.
fn unlike_gompertz(windows: [Option<Window>; 3]) -> f64 {
    /// A change in the log hazard's slope that observed rates nearly always exceed.
    const SMALL_BEND: f64 = 3e-5;
    let [Some(last), Some(second), Some(third)] = windows else {
        return 1.0;
    };
    let bend = (last.rise(second, f64::ln) - second.rise(third, f64::ln)).powi(2);
    bend / (bend + SMALL_BEND * SMALL_BEND)
}

/// Kannisto's ceiling of 1, raised where the hazard is already near it. Gompertz's law has none.
fn ceiling(hazard: f64, unlike_gompertz: f64) -> f64 {
    (2.0 * hazard).max(1.0) / unlike_gompertz.max(1e-4)
}

/// Closed intervals that span `WINDOW` years or more and hold some deaths.
#[derive(Clone, Copy, Debug)]
pub(in crate::table) struct Window {
    /// The rows at which it starts and ends.
    start: usize,
    end: usize,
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
pub(in crate::table) fn windows(table: &Table) -> impl Iterator<Item = Window> {
    let (ages, lx, mut end) = (&table.ages, &table.lx, table.len() - 1);
    std::iter::from_fn(move || {
        let enough = |&i: &usize| (i == 0 || ages[end] - ages[i] >= WINDOW) && lx[i] > lx[end];
        let start = (0..end).rev().find(enough)?;
        let width = ages[end] - ages[start];
        let hazard = (lx[start] / lx[end]).ln() / width;
        let end = std::mem::replace(&mut end, start);
        (hazard > 0.0 && hazard.is_finite()).then_some(Window {
            start,
            end,
            middle: ages[start] + width / 2.0,
            width,
            hazard,
        })
    })
}

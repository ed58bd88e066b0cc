//! `Ties::Refined`: A's share of the ties in each interval, from when in it each side dies.

use crate::phi::ties::proportion;
use crate::table::Table;
use crate::table::tail::Tail;

/// A smaller `ax` in the first year of life is that of infants.
const INFANT_AX: f64 = 0.4;

/// Fills `shares`, one for each interval. The tables have the same ages, and `ax`.
pub fn shares(a: &Table, b: &Table, shares: &mut Vec<f64>) {
    // Infants' ax is nearly always a formula's, and its difference by sex is not an observation.
    let infancy = a.ages.starts_with(&[0.0, 1.0]) && a.ax[0].max(b.ax[0]) < INFANT_AX;
    let closed = usize::from(infancy)..a.len() - 1;
    let width = |i: usize| a.ages[i + 1] - a.ages[i];
    shares.clear();
    shares.resize(closed.start, 0.5);
    shares.extend(closed.clone().map(|i| {
        let n = width(i);
        let assumed = |table: &Table| table.ax[i] == n / 2.0 && !table.is_sourced(i);
        if !(assumed(a) && assumed(b)) {
            return closed_share(a.ax[i], b.ax[i], n);
        }
        let neighbour = |j: usize| {
            if closed.contains(&j) && width(j) == n {
                j
            } else {
                i
            }
        };
        let around = [neighbour(i.saturating_sub(1)), i, neighbour(i + 1)];
        closed_share(mean_time(&a.dx, around), mean_time(&b.dx, around), 1.0)
    }));
    shares.push(open_share(a, b));
}

/// Exact where each side's deaths rise or fall as a power of the time in the interval.
///
/// Near the middle it is ½ + (ax_a − ax_b)/width, which is exact for linear densities.
#[inline]
fn closed_share(ax_a: f64, ax_b: f64, width: f64) -> f64 {
    proportion(
        ax_a * (width - ax_b).max(0.0),
        ax_b * (width - ax_a).max(0.0),
    )
}

/// `ax` over the width, for a linear density that has the slope of the neighbours' deaths.
#[inline]
fn mean_time(dx: &[f64], [before, i, after]: [usize; 3]) -> f64 {
    let scale = dx[i] * (after - before) as f64;
    match scale > 0.0 {
        true => 0.5 + ((dx[after] - dx[before]) / scale).clamp(-2.0, 2.0) / 12.0,
        false => 0.5,
    }
}

fn open_share(a: &Table, b: &Table) -> f64 {
    let last = a.len() - 1;
    if a.ax[last] == b.ax[last] || a.lx[last] == 0.0 || b.lx[last] == 0.0 {
        return 0.5;
    }
    let (win, loss) = Tail::of(a).against(&Tail::of(b));
    match (win + loss).is_finite() {
        true => proportion(win, loss),
        false => 0.5,
    }
}

//! `Ties::Refined`: A's share of the ties in each interval, from when in it each side dies.

use std::ops::Range;

use crate::difference::slope_at;
use crate::phi::ties::proportion;
use crate::table::Table;
use crate::table::tail::{Ending, Tail};

/// An `ax` below this at age 0 marks infant mortality, whose deaths come early in the year.
const INFANT_AX: f64 = 0.4;
/// A relative slope of deaths beyond ± this would make their density negative at one end.
const STEEPEST: f64 = 2.0;

/// Fills `shares`, one for each interval. The tables have the same ages, and `ax`.
pub fn shares(a: &Table, b: &Table, shares: &mut Vec<f64>) {
    let closed = timed_rows(a, b);
    shares.clear();
    shares.resize(closed.start, 0.5);
    shares.extend(closed.clone().map(|i| match neighbours(a, b, &closed, i) {
        Some(around) => closed_share(mean_time(&a.dx, around), mean_time(&b.dx, around), 1.0),
        None => closed_share(a.ax[i], b.ax[i], width(a, i)),
    }));
    let last = a.len() - 1;
    shares.push(
        if a.ax[last] == b.ax[last] || a.lx[last] == 0.0 || b.lx[last] == 0.0 {
            0.5
        } else {
            open_share(&Tail::of(a), &Tail::of(b))
        },
    );
}

/// Adds the derivatives of Σ `weights`·shares by A's deaths and by A's `ax`.
pub fn add_slopes(a: &Table, b: &Table, weights: &[f64], by_dx: &mut [f64], by_ax: &mut [f64]) {
    let closed = timed_rows(a, b);
    for i in closed.clone().filter(|&i| weights[i] != 0.0) {
        match neighbours(a, b, &closed, i) {
            Some(around) => {
                let by_time =
                    closed_share_slope(mean_time(&a.dx, around), mean_time(&b.dx, around), 1.0);
                for (row, slope) in around.into_iter().zip(mean_time_slopes(&a.dx, around)) {
                    by_dx[row] += weights[i] * by_time * slope;
                }
            }
            None => by_ax[i] += weights[i] * closed_share_slope(a.ax[i], b.ax[i], width(a, i)),
        }
    }
    let last = a.len() - 1;
    if weights[last] == 0.0 || a.ax[last] == 0.0 {
        return;
    }
    // A fitted tail has no formula, but it depends on only four numbers: ex and three hazards.
    let (ending, ex, other) = (Ending::of(a), a.ax[last], Tail::of(b));
    let weighted = |ending: &Ending, ex| weights[last] * open_share(&ending.fit(ex), &other);
    by_ax[last] += slope_at(ex, |ex| weighted(&ending, ex));
    if ex != b.ax[last] {
        ending.add_slopes(a, by_dx, |moved| weighted(moved, ex));
    }
}

/// The closed intervals whose ties are shared out by their timing.
fn timed_rows(a: &Table, b: &Table) -> Range<usize> {
    // Halve infants' ties: their ax nearly always comes from a formula, so its difference by sex
    // says nothing about who dies first.
    let infancy = a.ages.starts_with(&[0.0, 1.0]) && a.ax[0].max(b.ax[0]) < INFANT_AX;
    usize::from(infancy)..a.len() - 1
}

#[inline]
fn width(table: &Table, i: usize) -> f64 {
    table.ages[i + 1] - table.ages[i]
}

/// The rows whose deaths tell the timing in interval `i`, if both sides' `ax` is just its midpoint.
#[inline(always)]
fn neighbours(a: &Table, b: &Table, closed: &Range<usize>, i: usize) -> Option<[usize; 3]> {
    let n = width(a, i);
    let is_assumed_midpoint = |table: &Table| table.ax[i] == n / 2.0 && !table.is_sourced(i);
    if !(is_assumed_midpoint(a) && is_assumed_midpoint(b)) {
        return None;
    }
    let neighbour = |j: usize| {
        if closed.contains(&j) && width(a, j) == n {
            j
        } else {
            i
        }
    };
    Some([neighbour(i.saturating_sub(1)), i, neighbour(i + 1)])
}

/// A's share of the ties in a closed interval.
///
/// It is exact where each side's deaths rise or fall as a power of the time in the interval.
///
/// Near the middle it is ½ + (ax_a − ax_b)/width, which is exact for linear densities.
#[inline]
fn closed_share(ax_a: f64, ax_b: f64, width: f64) -> f64 {
    proportion(
        ax_a * (width - ax_b).max(0.0),
        ax_b * (width - ax_a).max(0.0),
    )
}

/// The derivative of `closed_share` by A's `ax`.
fn closed_share_slope(ax_a: f64, ax_b: f64, width: f64) -> f64 {
    let (share, room) = (closed_share(ax_a, ax_b, width), ax_a * (width - ax_a));
    if room > 0.0 {
        share * (1.0 - share) * width / room
    } else {
        0.0
    }
}

/// The slope of the neighbours' deaths, relative to the interval's own; 0 where there is none.
#[inline]
fn relative_slope(dx: &[f64], [before, i, after]: [usize; 3]) -> f64 {
    let scale = dx[i] * (after - before) as f64;
    if scale > 0.0 {
        (dx[after] - dx[before]) / scale
    } else {
        0.0
    }
}

/// `ax` over the width, for a linear density that has the slope of the neighbours' deaths.
#[inline]
fn mean_time(dx: &[f64], around: [usize; 3]) -> f64 {
    0.5 + relative_slope(dx, around).clamp(-STEEPEST, STEEPEST) / 12.0
}

/// The derivatives of `mean_time` by the deaths in each of the three rows.
fn mean_time_slopes(dx: &[f64], around @ [before, i, after]: [usize; 3]) -> [f64; 3] {
    let (slope, span) = (relative_slope(dx, around), (after - before) as f64);
    if dx[i] * span > 0.0 && slope.abs() < STEEPEST {
        [-1.0 / span, -slope, 1.0 / span].map(|part| part / (12.0 * dx[i]))
    } else {
        [0.0; 3]
    }
}

/// A's share of the ties in the open interval: φ of the two fitted tails.
fn open_share(a: &Tail, b: &Tail) -> f64 {
    let (win, loss) = a.against(b);
    if (win + loss).is_finite() {
        proportion(win, loss)
    } else {
        0.5
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::{Input, Role};
    use crate::options::{Kind, Rules, Ties};
    use crate::testing::{
        ROUNDING, abridged_ages, ages, assert_close, build, column, gompertz, pair, seeded, table,
    };

    /// The shares of two tables with equal deaths in each interval and the given `ax`.
    fn shares_with_ax(ages: &[f64], ax: [&[f64]; 2]) -> Vec<f64> {
        let dx = vec![1.0; ages.len()];
        let [a, b] = ax.map(|ax| {
            let input = Input::new(ages, Kind::Dx, &dx).with(Role::Ax, ax);
            build(&input, &Rules::of(Kind::Dx)).unwrap()
        });
        let mut found = Vec::new();
        shares(&a, &b, &mut found);
        found
    }

    #[test]
    fn infants_ties_are_halved_whatever_their_ax() {
        let ax: [&[f64]; 2] = [&[0.1, 0.5, 2.0], &[0.3, 0.5, 2.0]];
        assert_eq!(shares_with_ax(&[0.0, 1.0, 2.0], ax), [0.5; 3]);
        assert!(shares_with_ax(&[1.0, 2.0, 3.0], ax)[0] < 0.5);
    }

    #[test]
    fn without_ax_the_slope_of_deaths_decides() {
        let ages = ages(60, 64, 1);
        let a = table(&ages, Kind::Dx, &[9.0, 10.0, 11.0, 12.0, 1.0]).unwrap();
        let b = table(&ages, Kind::Dx, &[10.0, 10.0, 10.0, 10.0, 1.0]).unwrap();
        let mut found = Vec::new();
        shares(&a, &b, &mut found);
        // Against uniform deaths, A's share is its mean time: ∫ t·(1 + (t − ½)/dx) dt.
        for (share, dx) in found.iter().zip(&a.dx[..4]) {
            assert_close(*share, 0.5 + 1.0 / (12.0 * dx), ROUNDING);
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn closed_shares_are_exact_for_powers_of_time(a in 0.2..5.0, b in 0.2..5.0) {
            // If a share tᵖ has died by time t in 0..1, the mean is p/(p + 1), and φ is a/(a + b).
            let ax = |power: f64| [5.0 * power / (power + 1.0), 3.0];
            let found = shares_with_ax(&[60.0, 65.0], [&ax(a), &ax(b)]);
            assert_close(found[0], a / (a + b), ROUNDING);
        }

        #[test]
        fn an_open_interval_alone_has_constant_hazards(ex_a in 1.0..20.0, ex_b in 1.0..20.0) {
            let found = shares_with_ax(&[85.0], [&[ex_a], &[ex_b]]);
            assert_close(found[0], ex_a / (ex_a + ex_b), ROUNDING);
        }

        #[test]
        fn abridged_gompertz_tables_give_the_continuous_phi(mode in 78.0..88.0, lead in 2.0..7.0) {
            let ages = abridged_ages(85);
            let lx = [mode, mode + lead].map(|mode| column(&ages, gompertz(mode, 0.1)));
            let inputs = [0, 1].map(|side| Input::new(&ages, Kind::Lx, &lx[side]));
            let error = |ties| {
                let (pair, start) = pair(&inputs, &Rules::of(Kind::Lx), ties, 0.0);
                // The hazards are proportional, so φ = μ_B/(μ_A + μ_B).
                (pair.outcome(start).phi - 1.0 / (1.0 + f64::exp(0.1 * lead))).abs()
            };
            // The rule is there to remove most of the error of halving ties.
            assert_close(error(Ties::Refined), 0.0, error(Ties::Equal) / 10.0);
        }
    }
}

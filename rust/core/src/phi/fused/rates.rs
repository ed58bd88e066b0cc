//! The pass from death rates. It follows the pairs who are both alive, not each side's deaths, and
//! on a radix that grows from age to age, so that no age needs a division.

use std::ops::Range;

use fearless_simd::{Simd, f64x4, prelude::*, u64x4};

use super::rows::{Element, Rows};
use super::{LANES, Lanes, Plan, Sums, is_clean};
use crate::elementary::{Elementary, LogOfRatio};
use crate::phi::ties::Tally;
use crate::table::ax::{self, Rule, Step};
use crate::table::interval::{self, Odds};

/// With odds of surviving above this, `ax` certainly gives a probability.
const SAFE_ODDS: f64 = 1e-9;
/// Rates and shares between this and its inverse can be multiplied and divided.
const TINY: f64 = 1e-150;

/// The intervals whose `ax` is found together, before any is used. One interval's steps wait for
/// each other, and the CPU can overlap those of several only in a short loop.
const BATCH: usize = 12;

/// The intervals in stretches that have one rule and one width each.
pub fn stretches(steps: &[Step], rows: Range<usize>) -> Vec<Range<usize>> {
    let mut start = rows.start;
    let next = |alike: &[Step]| {
        start += alike.len();
        start - alike.len()..start
    };
    steps[rows].chunk_by(Step::eq).map(next).collect()
}

/// The pairs that have each outcome so far. Should their radix overflow, they become suspect.
struct Race<S: Simd> {
    win: f64x4<S>,
    loss: f64x4<S>,
    tie: f64x4<S>,
    both_alive: f64x4<S>,
    /// The bits of all rates, joined by OR: only the sign matters.
    signs: u64x4<S>,
}

impl<S: Simd> Race<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = f64x4::splat(simd, 0.0);
        Self {
            win: zero,
            loss: zero,
            tie: zero,
            both_alive: zero + 1.0,
            signs: zero.to_bits(),
        }
    }

    /// Adds an interval of width `n`, from A's and B's rates and `ax`.
    #[inline(always)]
    fn add(&mut self, m: [f64x4<S>; 2], n: f64x4<S>, ax: [f64x4<S>; 2]) {
        let [mut a, mut b] = both_odds(m, n, ax);
        if !is_safe([a.live, b.live]) {
            (a, b) = (
                or_constant_hazard(a, m[0], n, ax[0]),
                or_constant_hazard(b, m[1], n, ax[1]),
            );
        }
        self.add_odds(m, [a, b]);
    }

    /// `add` for two intervals with one `ax`, unless either may need a constant hazard.
    ///
    /// A loop of this alone keeps the sums in registers, which one with an exponential cannot.
    #[inline(always)]
    fn add_two_if_safe(&mut self, m: [[f64x4<S>; 2]; 2], n: f64x4<S>, ax: f64x4<S>) -> bool {
        let (first, second) = (both_odds(m[0], n, [ax; 2]), both_odds(m[1], n, [ax; 2]));
        // `min` may pass over a NaN, which then spreads to the sums.
        let safe = is_safe([
            first[0].live.min(first[1].live),
            second[0].live.min(second[1].live),
        ]);
        if safe {
            self.add_odds(m[0], first);
            self.add_odds(m[1], second);
        }
        safe
    }

    #[inline(always)]
    fn add_odds(&mut self, m: [f64x4<S>; 2], [a, b]: [Odds<f64x4<S>>; 2]) {
        self.signs |= m[0].to_bits() | m[1].to_bits();
        // Rather than divide this interval's odds by their total, all earlier sums grow by it.
        let (total, alive) = (a.total() * b.total(), self.both_alive);
        self.win = self.win * total + alive * (a.live * b.die);
        self.loss = self.loss * total + alive * (a.die * b.live);
        self.tie = self.tie * total + alive * (a.die * b.die);
        self.both_alive = alive * (a.live * b.live);
    }

    #[inline(always)]
    fn share_alive(&self) -> f64x4<S> {
        self.both_alive / (self.win + self.loss + self.tie + self.both_alive)
    }
}

#[inline(always)]
fn both_odds<S: Simd>(m: [f64x4<S>; 2], n: f64x4<S>, ax: [f64x4<S>; 2]) -> [Odds<f64x4<S>>; 2] {
    let one = f64x4::splat(n.simd, 1.0);
    [
        Odds::new(m[0], n, ax[0], one),
        Odds::new(m[1], n, ax[1], one),
    ]
}

/// Whether all these odds of surviving certainly give a probability.
#[inline(always)]
fn is_safe<S: Simd>([a, b]: [f64x4<S>; 2]) -> bool {
    (a.simd_gt(SAFE_ODDS) & b.simd_gt(SAFE_ODDS)).all_true()
}

/// As `Interval::new`: the `odds`, or those of a constant hazard where they are no probability.
/// `a` lies in the interval, or is NaN.
#[inline(always)]
fn or_constant_hazard<S: Simd>(
    odds: Odds<f64x4<S>>,
    m: f64x4<S>,
    n: f64x4<S>,
    a: f64x4<S>,
) -> Odds<f64x4<S>> {
    let allowed = interval::probability(m, n, a).simd_lt(1.0);
    let live = (-odds.die).exp() + m * 0.0;
    Odds {
        die: allowed.select(odds.die, f64x4::splat(m.simd, 1.0) - live),
        live: allowed.select(odds.live.max(0.0), live),
    }
}

#[inline(always)]
pub fn pass<S: Simd, T: Element>(simd: S, plan: &Plan, a: &Lanes<T>, b: &Lanes<T>) -> Sums {
    let mut a = RatesSide::new(simd, &plan.steps, a);
    let mut b = RatesSide::new(simd, &plan.steps, b);
    let mut race = Race::new(simd);
    // The ages before `from` count for nothing, but must be valid and have survivors.
    let mut at_start = race.both_alive;
    for stretches in &plan.stretches {
        at_start = race.share_alive();
        race = Race {
            signs: race.signs,
            ..Race::new(simd)
        };
        for stretch in stretches {
            let (mut rest, step) = (stretch.clone(), &plan.steps[stretch.start]);
            let n = f64x4::splat(simd, step.width);
            if let (Rule::Fixed(ax), None, None) = (step.rule, a.lanes.ax, b.lanes.ax) {
                let (ax, twos) = (f64x4::splat(simd, ax), rest.len() / 2);
                let rows = [
                    a.rows.in_twos(rest.start, twos),
                    b.rows.in_twos(rest.start, twos),
                ];
                for j in 0..twos {
                    let (of_a, of_b) = (a.rows.load_two(&rows[0], j), b.rows.load_two(&rows[1], j));
                    if !race.add_two_if_safe([[of_a[0], of_b[0]], [of_a[1], of_b[1]]], n, ax) {
                        break;
                    }
                    rest.start += 2;
                }
                for i in rest {
                    race.add([a.rows.load(i), b.rows.load(i)], n, [ax; 2]);
                }
                continue;
            }
            while !rest.is_empty() {
                let (first, len) = (rest.start, rest.len().min(BATCH));
                a.fill_batch(step, first, len);
                b.fill_batch(step, first, len);
                for j in 0..len {
                    race.add([a.rates[j + 1], b.rates[j + 1]], n, [a.ax[j], b.ax[j]]);
                }
                rest.start += len;
            }
        }
    }
    // NaN and infinity spread to the sums.
    let in_last = race.both_alive + (a.open_rate() + b.open_rate()) * 0.0;
    let one = f64x4::splat(simd, 1.0);
    let tally = Tally {
        win: race.win,
        loss: race.loss,
        tie: race.tie + in_last,
        dead_a: one,
        dead_b: one,
    };
    let clean = is_clean(race.signs | a.signs | b.signs, tally.total())
        & at_start.simd_gt(TINY).to_bitmask();
    // Each side's own survivors are not followed, so all may have reached the last age.
    Sums::new(&tally, in_last, one, clean, plan.ties)
}

/// One side of the four pairs.
struct RatesSide<'a, S: Simd, T> {
    simd: S,
    steps: &'a [Step],
    lanes: &'a Lanes<'a, T>,
    rows: Rows<'a, S, T>,
    /// The rates of a batch of intervals, after that of the one before and before that of the next.
    rates: [f64x4<S>; BATCH + 2],
    /// The batch's `ax`; NaN where a constant hazard is to be taken.
    ax: [f64x4<S>; BATCH],
    /// Set in the lanes that have a wrong `ax` or open rate.
    signs: u64x4<S>,
}

impl<'a, S: Simd, T: Element> RatesSide<'a, S, T> {
    #[inline(always)]
    fn new(simd: S, steps: &'a [Step], lanes: &'a Lanes<'a, T>) -> Self {
        Self {
            simd,
            steps,
            lanes,
            rows: Rows::new(simd, lanes.values, steps.len() + 1),
            rates: [f64x4::splat(simd, 0.0); BATCH + 2],
            ax: [f64x4::splat(simd, 0.0); BATCH],
            signs: u64x4::splat(simd, 0),
        }
    }

    /// Fills `rates` and `ax` for `len` intervals from `first` on, which all have this `step`.
    #[inline(always)]
    fn fill_batch(&mut self, step: &Step, first: usize, len: usize) {
        for j in 0..len + 2 {
            self.rates[j] = self.rows.load((first + j).saturating_sub(1));
        }
        self.fill_by_rule(step, first, len);
        let (n, missing) = (step.width, f64x4::splat(self.simd, f64::NAN));
        for a in &mut self.ax[..len] {
            *a = (a.simd_ge(0.0) & a.simd_le(n)).select(*a, missing);
        }
        if self.lanes.ax.is_some() {
            for j in 0..len {
                let given = self.given_ax(first + j);
                self.refuse(given.simd_lt(0.0) | given.simd_gt(n));
                self.ax[j] = given.is_nan().select(self.ax[j], given);
            }
        }
    }

    /// NaN where the source has none.
    #[inline(always)]
    fn given_ax(&self, i: usize) -> f64x4<S> {
        let Some(ax) = self.lanes.ax else {
            return f64x4::splat(self.simd, f64::NAN);
        };
        let at = |k: usize| ax[k].get(i).copied().unwrap_or(f64::NAN);
        [at(0), at(1), at(2), at(3)].simd_into(self.simd)
    }

    #[inline(always)]
    fn fill_by_rule(&mut self, step: &Step, first: usize, len: usize) {
        let (simd, lanes) = (self.simd, self.lanes);
        let by_lane = |j: usize| ax_by_lane(lanes, step, first + j).simd_into(simd);
        let (span, floor) = match step.rule {
            Rule::Fixed(a) => return self.ax[..len].fill(f64x4::splat(simd, a)),
            Rule::Greville {
                before,
                after,
                floor,
                guarded: false,
            } if first > 0 => (before + after, floor),
            _ => return (0..len).for_each(|j| self.ax[j] = by_lane(j)),
        };
        let (mut slopes, mut all_usual) = ([LogOfRatio::zero(simd); BATCH], true);
        let is_usual = |m: f64x4<S>| m.simd_gt(TINY) & m.simd_lt(1.0 / TINY);
        for (slope, m) in slopes.iter_mut().zip(self.rates[..len + 2].windows(3)) {
            *slope = LogOfRatio::new(m[2], m[0]);
        }
        for (j, slope) in slopes[..len].iter().enumerate() {
            let slope = slope.value() * span.recip();
            self.ax[j] = ax::greville_value(step.width, self.rates[j + 1], slope).max(floor);
        }
        for &m in &self.rates[..len + 2] {
            all_usual &= is_usual(m).all_true();
        }
        if all_usual {
            return;
        }
        // A rate of 0 has no logarithm.
        for j in 0..len {
            let usual = is_usual(self.rates[j]) & is_usual(self.rates[j + 2]);
            self.ax[j] = usual.select(self.ax[j], by_lane(j));
        }
    }

    /// All who are left die in the last interval, but its values must be valid too.
    #[inline(always)]
    fn open_rate(&mut self) -> f64x4<S> {
        let (m, a) = (
            self.rows.load(self.steps.len()),
            self.given_ax(self.steps.len()),
        );
        self.signs |= m.to_bits();
        self.refuse(a.simd_lt(0.0) | a.is_infinite());
        m
    }

    #[inline(always)]
    fn refuse(&mut self, wrong: fearless_simd::mask64x4<S>) {
        self.signs = wrong.select(u64x4::splat(self.simd, u64::MAX), self.signs);
    }
}

#[inline(never)]
fn ax_by_lane<T: Element>(lanes: &Lanes<T>, step: &Step, i: usize) -> [f64; LANES] {
    let ax = |k: usize| {
        step.ax(i, |j| lanes.values[k][j].into(), lanes.sex[k])
            .value
    };
    [ax(0), ax(1), ax(2), ax(3)]
}

//! Two lives of given ages, compared in years from today.

use crate::note::Note;
use crate::table::Table;
use crate::table::tail::{EXTINCT, Tail};

/// The life that remains to one who is alive at `age`.
pub struct Life<'a> {
    table: &'a Table,
    tail: Tail,
    age: f64,
    radix: f64,
    /// The interval that holds `age`.
    pub row: usize,
}

impl<'a> Life<'a> {
    /// The table has `ax`.
    pub fn new(table: &'a Table, age: f64) -> Result<Self, Note> {
        let (first, last) = (table.ages[0], table.ages[table.len() - 1]);
        if !(first..=last).contains(&age) {
            return Err(Note::OutsideAges { age, first, last });
        }
        let row = table.ages.partition_point(|&bound| bound <= age) - 1;
        let mut life = Self {
            table,
            tail: Tail::of(table),
            age,
            radix: 1.0,
            row,
        };
        life.radix = life.alive(0.0);
        if life.radix > 1e-150 {
            Ok(life)
        } else {
            Err(Note::NoSurvivors(age))
        }
    }

    fn alive(&self, years: f64) -> f64 {
        let (table, age) = (self.table, self.age + years);
        let i = table.ages.partition_point(|&bound| bound <= age) - 1;
        let into = age - table.ages[i];
        let left = match table.ages.get(i + 1).map(|next| next - table.ages[i]) {
            Some(width) => table.lx[i] - table.dx[i] * dead_by(into / width, table.ax[i] / width),
            // `max` drops the NaN of a tail that has long overflowed.
            None => table.lx[i] * self.tail.at(into).0.max(0.0),
        };
        left / self.radix
    }

    /// Times between which `alive` is smooth, up to the one at which no one is left.
    fn knots(&self) -> impl Iterator<Item = f64> {
        let last = self.table.len() - 1;
        let steps = if self.table.lx[last] > 0.0 {
            (4.0 * EXTINCT) as u32
        } else {
            0
        };
        let tail = (1..=steps)
            .map(move |k| self.table.ages[last] + self.tail.years_to(f64::from(k) / 4.0));
        let bounds = self.table.ages[self.row + 1..].iter().copied();
        bounds
            .chain(tail)
            .map(|age| age - self.age)
            .filter(|years| years.is_finite())
    }
}

/// The share of an interval's deaths by `time`, given their `mean` time; both run from 0 to 1.
///
/// Their density is a line where a line can have that mean, and otherwise a power.
fn dead_by(time: f64, mean: f64) -> f64 {
    match mean {
        _ if time <= 0.0 => 0.0,
        _ if mean < 1.0 / 3.0 => 1.0 - (1.0 - time).powf((1.0 - mean) / mean),
        _ if mean > 2.0 / 3.0 => time.powf(mean / (1.0 - mean).max(0.0)),
        _ => time - 6.0 * (mean - 0.5) * time * (1.0 - time),
    }
}

/// Frank's copula: the chance that both are alive, when each is with chance `u` and `v`.
fn both_alive(u: f64, v: f64, theta: f64) -> f64 {
    if theta.abs() < 1e-6 {
        return u * v;
    }
    if theta < 0.0 {
        return u - both_alive(u, 1.0 - v, -theta);
    }
    // Arranged as the distance below min(u, v), which neither overflows nor cancels at large θ.
    let (low, high, rise) = (u.min(v), u.max(v), |x: f64| -(-theta * x).exp_m1());
    let sum = rise(high) + (theta * (low - high)).exp() * rise(1.0 - high);
    low - (sum / rise(1.0)).ln() / theta
}

/// φ, the years that A and that B can expect alone, and their years together.
pub fn prospects(a: &Life, b: &Life, theta: f64, knots: &mut Vec<f64>) -> [f64; 4] {
    knots.clear();
    knots.extend(a.knots().chain(b.knots()));
    knots.sort_unstable_by(f64::total_cmp);
    knots.dedup();
    let at = |time: f64| {
        let (u, v) = (a.alive(time), b.alive(time));
        [u, v, both_alive(u, v, theta)]
    };
    // A's wins less A's losses in a step; those in which both die cancel.
    let lead = |from: [f64; 3], to: [f64; 3]| {
        both_alive(to[0], from[1], theta) - both_alive(from[0], to[1], theta)
    };
    // The closer the two lives are tied, the finer the steps that tell them apart.
    let fineness = (50.0 + 5.0 * theta.abs()).min(5000.0);
    let (mut time, mut from) = (0.0, at(0.0));
    let (mut balance, mut years) = (0.0, [0.0; 3]);
    for &knot in knots.iter() {
        let deaths = (from[0] - a.alive(knot)).max(from[1] - b.alive(knot));
        let steps = (deaths * fineness).ceil().max(1.0);
        let width = (knot - time) / steps;
        for step in 1..=steps as u32 {
            let end = time + f64::from(step) * width;
            let (middle, to) = (at(end - width / 2.0), at(end));
            // Richardson's extrapolation from whole and half steps, which for years is Simpson's rule.
            balance += (4.0 * (lead(from, middle) + lead(middle, to)) - lead(from, to)) / 3.0;
            for (i, sum) in years.iter_mut().enumerate() {
                *sum += width * (from[i] + 4.0 * middle[i] + to[i]) / 6.0;
            }
            from = to;
        }
        time = knot;
    }
    let [of_a, of_b, together] = years;
    let phi = ((1.0 + balance) / 2.0).clamp(0.0, 1.0);
    [
        phi,
        (of_a - together).max(0.0),
        (of_b - together).max(0.0),
        together.max(0.0),
    ]
}

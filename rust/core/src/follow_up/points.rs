//! The curves of A and B as a figure shows them: with standard errors, and the numbers at risk.

use super::curve::Curve;
use super::influence::{Influence, slope_of_later};
use super::records::{self, Column, Records, Spell, WrongRow};
use super::{Request, Window, events};
use crate::groups::RowsOfTable;

/// A curve keeps its last step in each of this many even parts of the ages: finer than a page shows.
const RESOLUTION: f64 = 1000.0;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub age: f64,
    /// The share of those alive at the first age who outlive this one.
    pub alive: f64,
    /// The standard error of the logarithm of `alive`.
    pub log_se: f64,
    pub at_risk: u64,
}

/// Each side's curve from the first to the last of the rising `ages`: at these, and at its steps.
pub fn points(
    request: &Request,
    records: &impl Records,
    rows: &RowsOfTable,
    ages: &[f64],
) -> Result<[Vec<Point>; 2], WrongRow> {
    let (sides, _) = events::of_sides(request, records, rows)?;
    let mut spells = [Vec::new(), Vec::new()];
    records::for_each(request, records, rows, |record| {
        spells[record.side].push(record.spell);
    })?;
    let mut points = [Vec::new(), Vec::new()];
    if !ages.is_empty() && !request.cancel.is_set() {
        for ((points, events), spells) in points.iter_mut().zip(sides).zip(spells) {
            let curve = Curve::new(events, request.tolerance());
            *points = of_curve(&curve, spells, ages, records.has(Column::Id));
        }
    }
    Ok(points)
}

fn of_curve(curve: &Curve, spells: Vec<Spell>, wanted: &[f64], by_id: bool) -> Vec<Point> {
    let (from, to) = (wanted[0], wanted[wanted.len() - 1]);
    let steps = curve.steps_in(Window { from, to });
    let part = |age: f64| ((age - from) / (to - from) * RESOLUTION).ceil();
    let parts = steps.chunk_by(|one, next| part(one.age) == part(next.age));
    let mut ages: Vec<f64> = parts.map(|part| part[part.len() - 1].age).collect();
    ages.extend(wanted);
    ages.sort_unstable_by(f64::total_cmp);
    ages.dedup();

    let slopes: Vec<_> = steps.iter().map(|s| (s, slope_of_later(1.0, s))).collect();
    let influence = Influence::new(&slopes, curve.tolerance);
    let steps_passed = |&age: &f64| influence.steps_up_to(curve.tolerance.latest(age));
    let passed: Vec<usize> = ages.iter().map(steps_passed).collect();
    let variances = variances(&influence, spells, &passed, by_id);
    let mut at_risk = curve.at_risk_at(&ages);
    // At the first age, those who enter then count, and so do those who exit at 0.
    at_risk[0] = if from > 0.0 {
        curve.at_risk_after(&[from])[0]
    } else {
        curve.at_risk_at(&[f64::MIN_POSITIVE])[0] + exits_at_zero(curve)
    };
    let (mut alive, mut done) = (1.0, 0);
    let point = |i: usize| {
        alive *= steps[done..passed[i]]
            .iter()
            .map(|step| 1.0 - step.q)
            .product::<f64>();
        done = passed[i];
        Point {
            age: ages[i],
            alive,
            log_se: variances[i].max(0.0).sqrt(),
            at_risk: at_risk[i],
        }
    };
    (0..ages.len()).map(point).collect()
}

fn exits_at_zero(curve: &Curve) -> u64 {
    let exits = curve.events.lists[1..].iter();
    let at_zero = exits.flat_map(|list| list.iter().take_while(|event| event.age == 0.0));
    at_zero.map(|&event| curve.events.people(event)).sum()
}

/// The variance of the logarithm of survival after each number of steps in `passed`.
///
/// With E the expected effects so far, a unit's influence is a + b·E, where a and b change only at
/// its entries and exits. So the sums of a², 2ab and b² over the units give every variance at once.
fn variances(
    influence: &Influence,
    mut spells: Vec<Spell>,
    passed: &[usize],
    by_id: bool,
) -> Vec<f64> {
    let powers = |a: f64, b: f64| [a * a, 2.0 * a * b, b * b];
    let mut changes = vec![[0.0; 3]; passed.len() + 1];
    let mut moves = Vec::new();
    spells.sort_unstable_by_key(|spell| spell.id.to_bits());
    for unit in spells.chunk_by(|one, next| by_id && one.id == next.id) {
        for &spell in unit {
            let weight = spell.weight / if by_id { 1.0 } else { spell.people.sqrt() };
            let exposure = influence.exposure(spell);
            let (first, end) = (exposure.steps.start, exposure.steps.end);
            let at_exit = exposure.of_death - influence.expected(end);
            moves.push((first, weight * influence.expected(first), -weight));
            moves.push((end, weight * at_exit, weight));
        }
        moves.sort_unstable_by_key(|&(steps, ..)| steps);
        let (mut a, mut b) = (0.0, 0.0);
        for (steps, more_a, more_b) in moves.drain(..) {
            let before = powers(a, b);
            (a, b) = (a + more_a, b + more_b);
            let change = &mut changes[passed.partition_point(|&passed| passed < steps)];
            for (i, power) in powers(a, b).into_iter().enumerate() {
                change[i] += power - before[i];
            }
        }
    }
    let mut sums = [0.0; 3];
    let variance = |(&steps, change): (&usize, [f64; 3])| {
        sums = [0, 1, 2].map(|i| sums[i] + change[i]);
        let expected = influence.expected(steps);
        sums[0] + expected * (sums[1] + expected * sums[2])
    };
    passed.iter().zip(changes).map(variance).collect()
}

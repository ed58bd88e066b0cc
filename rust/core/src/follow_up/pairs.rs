//! Who outlives whom within pairs, whose lives may depend on each other.
//!
//! Partners enter together, and the pair is seen until the first death or exit. On A's age, q_A
//! and q_B are the shares of the pairs at risk in which that partner alone dies.

use super::compare::{self, Comparison, Estimate, Influence, slope_of_later, sum_of_squares};
use super::curve::{Curve, in_step, q};
use super::events::{self, Events};
use super::records::{self, LeftOut, Reason, Record, Records, Spell, WrongRow};
use super::{Request, Window};
use crate::groups::RowsOfTable;
use crate::threads;

/// B's times are moved to A's age by a subtraction, whose rounding would part events of one day.
/// So all times are rounded to this many digits of the largest: to seconds, if they are years.
const DIGITS: i32 = 10;

/// A pair on A's age. Its spell ends in a death if either partner's does.
#[derive(Clone, Copy)]
struct Pair {
    spell: Spell,
    /// Whether A, and whether B, died at the exit.
    died: [bool; 2],
}

impl Pair {
    /// The spell as one that ends in any death, in A's alone, and in B's alone.
    fn spells(&self) -> [Spell; 3] {
        let [a, b] = self.died;
        [a || b, a && !b, b && !a].map(|died| Spell { died, ..self.spell })
    }
}

pub(super) fn compare(
    request: &Request,
    records: &impl Records,
    rows: &RowsOfTable,
) -> Result<Comparison, WrongRow> {
    let mut people = Vec::with_capacity(records::len(rows));
    let mut left_out = records::for_each(request, records, rows, |record| people.push(record))?;
    let pairs = matched(request, people, &mut left_out)?;
    let weighted = records.has(records::Column::Weight);
    let curves = threads::map_if(pairs.len() >= events::MANY_ROWS, vec![0, 1, 2], |kind| {
        let mut events = Events::new(weighted);
        for pair in &pairs {
            events.push(pair.spells()[kind]);
        }
        events.sort(request);
        (!request.cancel.is_set()).then(|| Curve::new(events))
    });
    let [Some(any), Some(a), Some(b)] = &curves[..] else {
        return Ok(compare::without_result(request, String::new(), &left_out));
    };
    Ok(compare::conclude(
        request,
        &[("pairs", any)],
        &left_out,
        |window| estimate([any, a, b], &pairs, window),
    ))
}

fn matched(
    request: &Request,
    mut people: Vec<Record>,
    left_out: &mut LeftOut,
) -> Result<Vec<Pair>, WrongRow> {
    let latest = people.iter().map(|one| one.spell.exit).fold(0.0, f64::max);
    let decimals = (DIGITS - latest.log10().ceil() as i32).clamp(0, f64::MAX_10_EXP);
    let scale = 10_f64.powi(decimals);
    let nearest = |age: f64| (age * scale).round() / scale;
    // A time that rounds as one of the caller's bounds does is at that bound.
    let bounds = [request.from_age, request.to_age];
    let rounded = |age: f64| {
        let mut bounds = bounds.into_iter().flatten();
        let at_bound = bounds.find(|&bound| nearest(bound) == nearest(age));
        at_bound.unwrap_or(nearest(age))
    };

    people.sort_unstable_by_key(|one| (one.pair.to_bits(), one.side, one.spell.entry.to_bits()));
    let mut pairs = Vec::with_capacity(people.len() / 2);
    // NaN equals nothing, so a row with no pair stands alone.
    for rows in people.chunk_by(|one, next| one.pair == next.pair) {
        match pair_of(rows, rounded) {
            Ok(pair) => pairs.push(pair),
            Err(reason) => {
                for one in rows {
                    left_out.add(one.row, reason, request)?;
                }
            }
        }
    }
    Ok(pairs)
}

/// `rows` are A's and then B's, each in the order of their ages.
fn pair_of(rows: &[Record], rounded: impl Fn(f64) -> f64) -> Result<Pair, Reason> {
    let (of_a, of_b) = rows.split_at(rows.partition_point(|one| one.side == 0));
    if of_a.is_empty() || of_b.is_empty() {
        return Err(Reason::NoPartner);
    }
    let (a, b) = (joined(of_a, &rounded)?, joined(of_b, &rounded)?);
    if rows.iter().any(|one| one.spell.weight != a.weight) {
        return Err(Reason::UnequalWeights);
    }
    let exits = [a.exit, b.exit + (a.entry - b.entry)].map(&rounded);
    let (entry, exit) = (rounded(a.entry), exits[0].min(exits[1]));
    if exit <= entry {
        return Err(Reason::NoLength);
    }
    Ok(Pair {
        spell: Spell { entry, exit, ..a },
        died: [a.died && exits[0] == exit, b.died && exits[1] == exit],
    })
}

/// One partner's spells as one, if each starts where the one before ends alive.
fn joined(rows: &[Record], rounded: impl Fn(f64) -> f64) -> Result<Spell, Reason> {
    rows[1..].iter().try_fold(rows[0].spell, |so_far, next| {
        if so_far.died || rounded(so_far.exit) != rounded(next.spell.entry) {
            return Err(Reason::BrokenPair);
        }
        Ok(Spell {
            entry: so_far.entry,
            ..next.spell
        })
    })
}

/// `curves` are in the order of `Pair::spells`.
fn estimate(curves: [&Curve; 3], pairs: &[Pair], window: Window) -> Estimate {
    let (mut margin, mut undecided) = (0.0, 1.0);
    for [any, a, b] in in_step(curves, window) {
        margin += undecided * (q(b) - q(a));
        undecided *= 1.0 - q(any);
    }

    let mut influences = <[Influence; 3]>::default();
    let (mut so_far, mut both_alive) = (0.0, 1.0);
    for steps @ [any, a, b] in in_step(curves, window) {
        so_far += both_alive * (q(b) - q(a));
        let of_any = any.map_or(0.0, |step| slope_of_later(margin - so_far, step));
        for (kind, slope) in [of_any, -both_alive, both_alive].into_iter().enumerate() {
            if let Some(step) = steps[kind] {
                influences[kind].push(step, slope);
            }
        }
        both_alive *= 1.0 - q(any);
    }
    let influence = |pair: &Pair| {
        let spells = influences.iter().zip(pair.spells());
        spells.map(|(influence, spell)| influence.of(spell)).sum()
    };
    let [any, a_alone, b_alone] = curves.map(|curve| curve.deaths_in(window));
    Estimate {
        margin,
        variance: sum_of_squares(pairs.iter().map(influence).collect()),
        undecided,
        deaths: [any - b_alone, any - a_alone],
    }
}

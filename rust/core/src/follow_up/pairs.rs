//! Who outlives whom within pairs, whose lives may depend on each other.
//!
//! Partners enter together, and the pair is seen until the first death or exit. On A's age, q_A
//! and q_B are the shares of the pairs at risk in which that partner alone dies.

use super::compare::{self, Comparison, Estimate};
use super::curve::{Curve, in_step, q};
use super::events::{self, Events};
use super::influence::{Influence, Terms, Units, slope_of_later};
use super::records::{self, LeftOut, Reason, Record, Records, Spell, WrongRow};
use super::{Request, Tolerance, Window};
use crate::groups::RowsOfTable;
use crate::threads;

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
    let from_zero = records::all_enter_at_zero(request, records);
    let pairs = matched(request, people, from_zero, &mut left_out)?;
    let weighted = records.has(records::Column::Weight);
    let curves = threads::map_if(pairs.len() >= events::MANY_ROWS, vec![0, 1, 2], |kind| {
        let mut events = Events::new(weighted);
        for pair in &pairs {
            events.push(pair.spells()[kind]);
        }
        events.sort(request);
        (!request.cancel.is_set()).then(|| Curve::new(events, request.tolerance()))
    });
    let [Some(any), Some(a), Some(b)] = &curves[..] else {
        return Ok(compare::without_result(request, String::new(), &left_out));
    };
    Ok(compare::conclude(
        request,
        &[("pairs", any)],
        &left_out,
        |window| {
            estimate(
                [any, a, b],
                &pairs,
                window,
                records.has(records::Column::Id),
            )
        },
    ))
}

fn matched(
    request: &Request,
    mut people: Vec<Record>,
    from_zero: bool,
    left_out: &mut LeftOut,
) -> Result<Vec<Pair>, WrongRow> {
    people.sort_unstable_by_key(|one| (one.pair.to_bits(), one.side, one.spell.entry.to_bits()));
    let mut pairs = Vec::with_capacity(people.len() / 2);
    // NaN equals nothing, so a row with no pair stands alone.
    for rows in people.chunk_by(|one, next| one.pair == next.pair) {
        match pair_of(rows, request.tolerance(), from_zero) {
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
fn pair_of(rows: &[Record], tolerance: Tolerance, from_zero: bool) -> Result<Pair, Reason> {
    let (of_a, of_b) = rows.split_at(rows.partition_point(|one| one.side == 0));
    if of_a.is_empty() || of_b.is_empty() {
        return Err(Reason::NoPartner);
    }
    let (a, b) = (joined(of_a, tolerance)?, joined(of_b, tolerance)?);
    let standing = |spell: Spell| [spell.weight, spell.people, spell.id];
    if rows.iter().any(|one| standing(one.spell) != standing(a)) {
        return Err(Reason::UnequalWeights);
    }
    let exits = [a.exit, b.exit + (a.entry - b.entry)];
    // Moving B's exit to A's age adds the rounding error of the larger of their ages.
    let error = tolerance.0 * a.exit.max(b.exit);
    let is_first = [exits[0] <= exits[1] + error, exits[1] <= exits[0] + error];
    let exit = exits[usize::from(!is_first[0])];
    if !from_zero && !tolerance.has_length(a.entry, exit) {
        return Err(Reason::NoLength);
    }
    Ok(Pair {
        spell: Spell { exit, ..a },
        died: [a.died && is_first[0], b.died && is_first[1]],
    })
}

/// One partner's spells as one, if each starts where the one before ends alive.
fn joined(rows: &[Record], tolerance: Tolerance) -> Result<Spell, Reason> {
    rows[1..].iter().try_fold(rows[0].spell, |so_far, next| {
        let (exit, entry) = (so_far.exit, next.spell.entry);
        if so_far.died || tolerance.latest(exit.min(entry)) < exit.max(entry) {
            return Err(Reason::BrokenPair);
        }
        Ok(Spell {
            entry: so_far.entry,
            ..next.spell
        })
    })
}

/// `curves` are in the order of `Pair::spells`.
fn estimate(curves: [&Curve; 3], pairs: &[Pair], window: Window, by_id: bool) -> Estimate {
    let (mut margin, mut undecided) = (0.0, 1.0);
    for [any, a, b] in in_step(curves, window) {
        margin += undecided * (q(b) - q(a));
        undecided *= 1.0 - q(any);
    }

    let mut slopes = <[Vec<_>; 3]>::default();
    let (mut so_far, mut both_alive) = (0.0, 1.0);
    for steps @ [any, a, b] in in_step(curves, window) {
        so_far += both_alive * (q(b) - q(a));
        let of_any = any.map_or(0.0, |step| slope_of_later(margin - so_far, step));
        for (kind, slope) in [of_any, -both_alive, both_alive].into_iter().enumerate() {
            if let Some(step) = steps[kind] {
                slopes[kind].push((step, slope));
            }
        }
        both_alive *= 1.0 - q(any);
    }
    let influences = slopes.map(|own| Influence::new(&own, curves[0].tolerance));
    let mut terms = Terms::new(if by_id { Units::Ids } else { Units::People }, pairs.len());
    for pair in pairs {
        let spells = influences.iter().zip(pair.spells());
        terms.push(
            pair.spell,
            spells.map(|(influence, spell)| influence.of(spell)).sum(),
        );
    }
    let [any, a_alone, b_alone] = curves.map(|curve| curve.deaths_in(window));
    Estimate {
        margin,
        variance: Terms::variance(vec![terms]),
        undecided,
        deaths: [any - b_alone, any - a_alone],
    }
}

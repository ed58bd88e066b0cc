//! φ of two curves, and its standard error.
//!
//! With P the chance that both are alive before an age, φ = ½ + ½ Σ P·(q_B − q_A).

use super::curve::{Curve, Step, in_step, q};
use super::records::{self, LeftOut, Records, Spell, WrongRow};
use super::{Request, Window, events, flaws, words};
use crate::groups::RowsOfTable;
use crate::threads;

/// One row of the result. NaN is null.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub from_age: f64,
    pub to_age: f64,
    pub phi: f64,
    pub phi_se: f64,
    /// The chance that both outlive `to_age`.
    pub undecided: f64,
    /// Of A and of B, between the two ages, without weights.
    pub deaths: [u32; 2],
    pub notes: Vec<String>,
}

impl Comparison {
    /// The names of `values`.
    pub const VALUES: [&str; 5] = ["from_age", "to_age", "phi", "phi_se", "undecided"];
    /// The names of `deaths`.
    pub const DEATHS: [&str; 2] = ["deaths_a", "deaths_b"];

    pub fn values(&self) -> [f64; 5] {
        [
            self.from_age,
            self.to_age,
            self.phi,
            self.phi_se,
            self.undecided,
        ]
    }
}

/// What a method finds within a window.
pub(super) struct Estimate {
    /// The chance that A outlives B, less the chance that B outlives A.
    pub margin: f64,
    /// The variance of `margin`.
    pub variance: f64,
    pub undecided: f64,
    pub deaths: [u32; 2],
}

/// Compares a random member of A with a random member of B.
pub(super) fn independent(
    request: &Request,
    records: &impl Records,
    rows: &RowsOfTable,
) -> Result<Comparison, WrongRow> {
    let (sides, left_out) = events::of_sides(request, records, rows)?;
    if request.cancel.is_set() {
        return Ok(without_result(request, String::new(), &left_out));
    }
    let is_long = records::len(rows) >= events::MANY_ROWS;
    let curves = threads::map_if(is_long, sides.into(), Curve::new);
    let curves = [&curves[0], &curves[1]];
    let named = [0, 1].map(|side| (request.sides[side].as_str(), curves[side]));
    Ok(conclude(request, &named, &left_out, |window| {
        estimate(curves, window, |visit| {
            // These rows have passed once already.
            let _ = records::for_each(request, records, rows, |record| {
                visit(record.side, record.spell);
            });
        })
    }))
}

/// `spells` goes through the spells again, each with its side, if their weights differ.
fn estimate(
    curves: [&Curve; 2],
    window: Window,
    spells: impl FnOnce(&mut dyn FnMut(usize, Spell)),
) -> Estimate {
    let (mut margin, mut undecided) = (0.0, 1.0);
    for [a, b] in in_step(curves, window) {
        margin += undecided * (q(b) - q(a));
        undecided *= (1.0 - q(a)) * (1.0 - q(b));
    }

    let is_weighted = curves.iter().any(|curve| curve.has_unequal_weights);
    let mut influences = [Influence::default(), Influence::default()];
    let (mut so_far, mut both_alive, mut variance) = (0.0, 1.0, 0.0);
    for steps @ [a, b] in in_step(curves, window) {
        so_far += both_alive * (q(b) - q(a));
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            let Some(step) = steps[side] else { continue };
            let slope = sign * both_alive + slope_of_later(margin - so_far, step);
            if is_weighted {
                influences[side].push(step, slope);
            } else {
                variance += slope * slope * step.q * (1.0 - step.q) / f64::from(step.at_risk);
            }
        }
        both_alive *= (1.0 - q(a)) * (1.0 - q(b));
    }
    if is_weighted {
        let mut terms = Vec::new();
        spells(&mut |side, spell| terms.push(influences[side].of(spell)));
        variance = sum_of_squares(terms);
    }
    Estimate {
        margin,
        variance,
        undecided,
        deaths: curves.map(|curve| curve.deaths_in(window)),
    }
}

/// The derivative, by a step's q, of the part of the margin that comes `later`.
///
/// If all die, q has no variance and the derivative does not matter.
pub(super) fn slope_of_later(later: f64, step: &Step) -> f64 {
    if step.q < 1.0 {
        -later / (1.0 - step.q)
    } else {
        0.0
    }
}

/// How far one spell moves the margin through one curve: the infinitesimal jackknife.
#[derive(Default)]
pub(super) struct Influence {
    ages: Vec<f64>,
    /// For each age, the effect of a death of weight 1, and the expected effects up to that age.
    effects: Vec<(f64, f64)>,
}

impl Influence {
    /// Adds the next step, with the derivative of the margin by its q.
    pub fn push(&mut self, step: &Step, slope: f64) {
        let of_death = slope / step.weight;
        let expected = self.expected(self.ages.len()) + of_death * step.q;
        self.ages.push(step.age);
        self.effects.push((of_death, expected));
    }

    fn expected(&self, steps: usize) -> f64 {
        steps.checked_sub(1).map_or(0.0, |i| self.effects[i].1)
    }

    pub fn of(&self, spell: Spell) -> f64 {
        let [first, end] =
            [spell.entry, spell.exit].map(|bound| self.ages.partition_point(|&age| age <= bound));
        let died_here = spell.died && end > first && self.ages[end - 1] == spell.exit;
        let observed = if died_here {
            self.effects[end - 1].0
        } else {
            0.0
        };
        spell.weight * (observed - (self.expected(end) - self.expected(first)))
    }
}

/// Summed from the smallest, so that the order of the rows cannot matter.
pub(super) fn sum_of_squares(mut terms: Vec<f64>) -> f64 {
    terms.sort_unstable_by_key(|term| term.abs().to_bits());
    terms.iter().map(|term| term * term).sum()
}

/// Chooses the ages at which the named `curves` are compared, and adds the notes to the estimate.
pub(super) fn conclude(
    request: &Request,
    curves: &[(&str, &Curve)],
    left_out: &LeftOut,
    estimate: impl FnOnce(Window) -> Estimate,
) -> Comparison {
    let mut shared = Window {
        from: 0.0,
        to: f64::INFINITY,
    };
    for (name, curve) in curves {
        let Some(span) = curve.span() else {
            return without_result(request, words::no_records(name), left_out);
        };
        shared.from = shared.from.max(span.from);
        shared.to = shared.to.min(span.to);
    }
    let from = request.from_age.unwrap_or(shared.from);
    let to = request.to_age.unwrap_or(shared.to).min(shared.to);
    if from.max(shared.from) >= to {
        return without_result(request, words::not_together(request, curves), left_out);
    }
    let window = Window { from, to };
    let found = estimate(window);

    let mut notes = flaws::notes(request, curves, window);
    let to_age = match request.to_age {
        // Once every pair is decided, later ages change nothing.
        Some(wanted) if found.undecided == 0.0 => wanted,
        Some(wanted) if wanted > to => {
            notes.push(words::stops_early(request, curves, to));
            to
        }
        _ => to,
    };
    // What rounding leaves of a variance of 0. One death among 2³² people gives far more.
    const NO_VARIANCE: f64 = 1e-24;
    let phi_se = if found.variance > NO_VARIANCE {
        found.variance.sqrt() / 2.0
    } else {
        notes.push(words::no_interval(found.deaths));
        f64::NAN
    };
    notes.extend(words::left_out(left_out));
    Comparison {
        from_age: from,
        to_age,
        phi: (0.5 + found.margin / 2.0).clamp(0.0, 1.0),
        phi_se,
        undecided: found.undecided,
        deaths: found.deaths,
        notes,
    }
}

pub(super) fn without_result(request: &Request, cause: String, left_out: &LeftOut) -> Comparison {
    Comparison {
        from_age: request.from_age.unwrap_or(f64::NAN),
        to_age: request.to_age.unwrap_or(f64::NAN),
        phi: f64::NAN,
        phi_se: f64::NAN,
        undecided: f64::NAN,
        deaths: [0; 2],
        notes: std::iter::once(cause)
            .chain(words::left_out(left_out))
            .collect(),
    }
}

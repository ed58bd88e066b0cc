//! φ of two curves, and its standard error.
//!
//! With P the chance that both are alive before an age, φ = ½ + ½ Σ P·(q_B − q_A).

use super::curve::{Curve, in_step, q};
use super::influence::{Influence, Terms, Units, slope_of_later};
use super::records::{self, Column, LeftOut, Records, WrongRow};
use super::{Request, Window, events, flaws, words};
use crate::groups::RowsOfTable;
use crate::threads;

/// With more of the pairs undecided, a note gives the bounds of φ for whole lives.
const MANY_UNDECIDED: f64 = 0.1;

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
    pub deaths: [u64; 2],
    pub notes: Vec<String>,
    /// Whether rows that seem to be of one person were taken as independent, for want of ids.
    pub needs_ids: bool,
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
    pub deaths: [u64; 2],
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
    let tolerance = request.tolerance();
    let curves = threads::map_if(is_long, sides.into(), |side| Curve::new(side, tolerance));
    let curves = [&curves[0], &curves[1]];
    let named = [0, 1].map(|side| (request.sides[side].as_str(), curves[side]));
    let by_id = records.has(Column::Id);
    let is_weighted = curves.iter().any(|curve| curve.has_unequal_weights);
    let robust_variance = |influences: [Influence; 2]| {
        let parts = events::part_for_each_thread(rows);
        let units = Units::of_parts(records, &parts);
        let terms = threads::map(parts.into_iter().zip(units).collect(), |(part, units)| {
            let mut terms = Terms::new(units, records::len(rows));
            // These rows have been checked already, so there is no error.
            let _ = records::for_each(request, records, &part, |record| {
                terms.push(record.spell, influences[record.side].of(record.spell));
            });
            terms
        });
        Terms::variance(terms)
    };
    let comparison = conclude(request, &named, &left_out, |window| {
        estimate(
            curves,
            window,
            (by_id || is_weighted).then_some(robust_variance),
        )
    });
    let joins_up = |curve: &&Curve| curve.events.spells_join_up(tolerance);
    Ok(Comparison {
        needs_ids: is_weighted && !by_id && curves.iter().any(joins_up),
        ..comparison
    })
}

/// The variance is the delta method's, unless `robust_variance` makes one of the sides' influences.
fn estimate(
    curves: [&Curve; 2],
    window: Window,
    robust_variance: Option<impl FnOnce([Influence; 2]) -> f64>,
) -> Estimate {
    let (mut margin, mut undecided) = (0.0, 1.0);
    for [a, b] in in_step(curves, window) {
        margin += undecided * (q(b) - q(a));
        undecided *= (1.0 - q(a)) * (1.0 - q(b));
    }

    let mut slopes = [Vec::new(), Vec::new()];
    let (mut so_far, mut both_alive, mut variance) = (0.0, 1.0, 0.0);
    for steps @ [a, b] in in_step(curves, window) {
        so_far += both_alive * (q(b) - q(a));
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            let Some(step) = steps[side] else { continue };
            let slope = sign * both_alive + slope_of_later(margin - so_far, step);
            if robust_variance.is_some() {
                slopes[side].push((step, slope));
            } else {
                variance += slope * slope * step.q * (1.0 - step.q) / step.at_risk as f64;
            }
        }
        both_alive *= (1.0 - q(a)) * (1.0 - q(b));
    }
    if let Some(robust_variance) = robust_variance {
        variance = robust_variance(slopes.map(|own| Influence::new(&own, curves[0].tolerance)));
    }
    Estimate {
        margin,
        variance,
        undecided,
        deaths: curves.map(|curve| curve.deaths_in(window)),
    }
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
    // A group that has only exits at 0 can still be compared, at 0.
    let ends_at_zero = shared.to == 0.0 && from == 0.0;
    if request.tolerance().latest(from.max(shared.from)) >= to && !ends_at_zero {
        return without_result(request, words::not_together(request, curves), left_out);
    }
    let (names, plain): (Vec<&str>, Vec<&Curve>) = curves.iter().copied().unzip();
    let (mut window, mut notes) = (Window { from, to }, Vec::new());
    let mut flaws = flaws::find(&plain, window);
    if request.from_age.is_none()
        && flaws.is_some()
        && let Some((start, avoided)) = flaws::later_start(&plain, window)
    {
        notes = words::later_start(request, &names, &avoided, start);
        window.from = start;
        flaws = flaws::find(&plain, window);
    }
    notes.extend(
        flaws
            .iter()
            .flat_map(|flaws| words::flaws(request, &names, flaws)),
    );
    let found = estimate(window);
    let phi = (0.5 + found.margin / 2.0).clamp(0.0, 1.0);

    let to_age = match request.to_age {
        // Once every pair is decided, later ages change nothing.
        Some(wanted) if found.undecided == 0.0 => wanted,
        Some(wanted) if wanted <= request.tolerance().latest(to) => wanted,
        Some(_) => {
            notes.push(words::stops_early(request, curves, to));
            to
        }
        None => to,
    };
    if found.undecided > MANY_UNDECIDED {
        notes.push(words::undecided(request, to_age, phi, found.undecided));
    }
    // What rounding leaves of a variance of 0. One death among 10¹⁰ people gives far more.
    const NO_VARIANCE: f64 = 1e-24;
    let phi_se = if found.variance > NO_VARIANCE {
        found.variance.sqrt() / 2.0
    } else {
        notes.push(words::no_interval(found.deaths));
        f64::NAN
    };
    notes.extend(words::left_out(left_out));
    Comparison {
        from_age: window.from,
        to_age,
        phi,
        phi_se,
        undecided: found.undecided,
        deaths: found.deaths,
        notes,
        needs_ids: false,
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
        needs_ids: false,
    }
}

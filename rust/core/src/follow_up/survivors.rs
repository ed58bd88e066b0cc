//! The Kaplan–Meier curves of several groups, as life tables on one grid of ages.

use super::curve::Curve;
use super::records::{LeftOut, Records, WrongRow};
use super::{Request, Tolerance, Window, each_stratum, events, flaws, words};
use crate::groups::Groups;

/// Survivors at the first age, as in other life tables.
const RADIX: f64 = 100_000.0;
/// The grid has every age of a death up to this many, and beyond it an even choice of them. Deaths
/// that then share an interval are ties, but they are about one pair in as many.
const MOST_AGES: usize = 100_000;
/// The grid is also thinned to keep the result near this many rows…
const MOST_ROWS: usize = 20_000_000;
/// …but not below this many ages.
const FEWEST_AGES: usize = 100;
/// A default bound is noted if it leaves out more than this share of the deaths.
const NOTABLE_LOSS: f64 = 0.1;

#[derive(Debug, Default)]
pub struct Survivors {
    pub ages: Vec<f64>,
    /// For one group after another, those who outlive each age. NaN if no one is followed so far.
    pub lx: Vec<f64>,
    /// Likewise, the mean time from each age to the deaths up to the next.
    pub ax: Vec<f64>,
    /// Each note with the number of its group, or none if it is of all.
    pub notes: Vec<(Option<usize>, String)>,
}

impl Survivors {
    /// The names of the ages, `lx` and `ax`.
    pub const COLUMNS: [&str; 3] = ["age", "lx", "ax"];
}

/// The curve of each of the `groups`. There are no ages if the groups share none.
pub fn kaplan_meier(
    request: &Request,
    records: &impl Records,
    groups: &Groups,
) -> Result<Survivors, WrongRow> {
    let found = each_stratum(request, groups, |group| {
        let ([events, _], left_out) = events::of_sides(request, records, &groups.rows(group))?;
        Ok((!request.cancel.is_set()).then(|| (Curve::new(events, request.tolerance()), left_out)))
    })?;
    let (mut result, mut curves, mut left_out) = (Survivors::default(), vec![], LeftOut::default());
    for (curve, more) in found.into_iter().flatten() {
        curves.push(curve);
        left_out.merge(&more);
    }
    let notes = words::left_out(&left_out);
    result.notes.extend(notes.map(|note| (None, note)));
    let Some(mut window) = window(request, &curves, &mut result.notes) else {
        return Ok(result);
    };
    if request.from_age.is_none() {
        window.from = sound_start(request, &curves, window, &mut result.notes);
    }
    result.ages = grid(&curves, window, request.tolerance());
    for (group, curve) in curves.iter().enumerate() {
        if request.cancel.is_set() {
            break;
        }
        let known_to = tabulate(curve, &mut result);
        let to = known_to.min(window.to);
        let notes = if to > window.from {
            let flaws = flaws::find(&[curve], Window { to, ..window });
            flaws.map_or_else(Vec::new, |flaws| words::flaws(request, &[""], &flaws))
        } else {
            vec![words::no_records("")]
        };
        result
            .notes
            .extend(notes.iter().map(|note| of_group(group, note)));
    }
    Ok(result)
}

/// A note that was worded for a curve with no name, since Python names the groups.
fn of_group(group: usize, note: &str) -> (Option<usize>, String) {
    (Some(group), note.trim_start_matches(": ").to_owned())
}

/// The window's start, or a later one if a few people would decide the start of a curve.
fn sound_start(
    request: &Request,
    curves: &[Curve],
    window: Window,
    notes: &mut Vec<(Option<usize>, String)>,
) -> f64 {
    let curves: Vec<&Curve> = curves.iter().collect();
    // Two curves are judged together, as `compare` judges them, so that both start at one age.
    let together = if curves.len() == 2 { 2 } else { 1 };
    let halfway = flaws::halfway(&curves, window).unwrap_or(window.from);
    let starts = curves.chunks(together).enumerate().filter_map(|(i, some)| {
        let (start, flaws) = flaws::later_start(some, window)?;
        (start <= halfway).then_some((start, i, flaws))
    });
    let Some((start, first, flaws)) = starts.max_by(|a, b| a.0.total_cmp(&b.0)) else {
        return window.from;
    };
    let worded = words::later_start(request, &["", ""], &flaws, start);
    for ((curve, _), note) in flaws.worst.iter().zip(worded) {
        notes.push(of_group(first + curve, &note));
    }
    start
}

/// The last age at which a curve is known: for ever, if it has fallen to 0 after `from`.
fn known_to(curve: &Curve, from: f64) -> f64 {
    let to = curve.span().map_or(f64::NEG_INFINITY, |span| span.to);
    let last = curve.steps_in(Window { from, to }).last();
    if last.is_some_and(|step| step.age == to && step.deaths == step.at_risk) {
        f64::INFINITY
    } else {
        to
    }
}

/// The caller's bounds, or else the ages at which every group's curve is known.
fn window(
    request: &Request,
    curves: &[Curve],
    notes: &mut Vec<(Option<usize>, String)>,
) -> Option<Window> {
    let spans = || (curves.iter().enumerate()).filter_map(|(i, curve)| Some((i, curve.span()?)));
    let (last_in, latest) = spans().max_by(|(_, a), (_, b)| a.from.total_cmp(&b.from))?;
    let from = request.from_age.unwrap_or(latest.from);
    let last_exit = spans().map(|(_, span)| span.to).fold(0.0, f64::max);
    let (first_out, end) = spans()
        .filter(|(_, span)| span.to > from || request.from_age.is_none())
        .map(|(i, _)| (i, known_to(&curves[i], from).min(last_exit)))
        .min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    let to = request.to_age.unwrap_or(end);

    let deaths = |from, to| -> f64 {
        let each = curves.iter().map(|c| c.deaths_in(Window { from, to }));
        each.sum::<u64>() as f64
    };
    let notable = NOTABLE_LOSS * deaths(0.0, last_exit);
    if request.from_age.is_none() && ((from > 0.0 && deaths(0.0, from) > notable) || from >= to) {
        let age = words::age(request, from);
        let note = format!("no one is at risk before {age}, so all curves start there");
        notes.push((Some(last_in), note + " unless from_age is given"));
    }
    if request.to_age.is_none() && (deaths(to, last_exit) > notable || from >= to) {
        let age = words::age(request, to);
        let note = format!("no one is at risk after {age}, so all curves stop there");
        notes.push((Some(first_out), note + " unless to_age is given"));
    }
    (request.tolerance().latest(from) < to).then_some(Window { from, to })
}

/// The window's bounds, the ages of deaths, and round ages at which a comparison can start or stop.
fn grid(curves: &[Curve], window: Window, tolerance: Tolerance) -> Vec<f64> {
    /// Deaths at 0 get a first interval of their own, this share of the next one's width.
    const INSTANT: f64 = 1e-6;
    let sort = |ages: &mut Vec<f64>| {
        ages.sort_unstable_by(f64::total_cmp);
        ages.dedup_by(|next, kept| *next <= tolerance.latest(*kept));
    };
    let steps = curves.iter().flat_map(|curve| curve.steps_in(window));
    let mut ages: Vec<f64> = steps.map(|step| step.age).collect();
    sort(&mut ages);
    let has_deaths_at_zero = ages.first() == Some(&0.0);
    let most = (MOST_ROWS / curves.len()).clamp(FEWEST_AGES, MOST_AGES);
    let stride = ages.len().div_ceil(most).max(1);
    ages = ages.into_iter().rev().step_by(stride).collect();
    // Whole numbers, or else the multiples of a power of ten of which there are at most 1,000.
    let exponent = ((window.to - window.from).log10().ceil() as i32 - 3).max(0);
    let mut round = flaws::multiples(window, exponent);
    round.extend([window.from, window.to]);
    sort(&mut round);
    // A death within rounding error of a round age is at that age.
    ages.retain(|&age| {
        let next = round.get(round.partition_point(|&at| tolerance.latest(at) < age));
        next.is_some_and(|&next| tolerance.latest(age) < next)
    });
    ages.extend(round);
    sort(&mut ages);
    if has_deaths_at_zero {
        ages.insert(1, ages[1] * INSTANT);
    }
    ages
}

/// Adds a curve's rows, and returns the last age at which it is known.
fn tabulate(curve: &Curve, result: &mut Survivors) -> f64 {
    let (from, to) = (result.ages[0], result.ages[result.ages.len() - 1]);
    let known_to = known_to(curve, from);
    let mut steps = curve.steps_in(Window { from, to }).iter().peekable();
    let mut alive = RADIX;
    for (i, &age) in result.ages.iter().enumerate() {
        let is_known = age <= curve.tolerance.latest(known_to) && known_to > from;
        result.lx.push(if is_known { alive } else { f64::NAN });
        let next = result.ages.get(i + 1).copied().unwrap_or(f64::NAN);
        let (mut deaths, mut time) = (0.0, 0.0);
        while let Some(step) = steps.next_if(|step| step.age <= curve.tolerance.latest(next)) {
            deaths += alive * step.q;
            time += alive * step.q * (step.age - age);
            alive *= 1.0 - step.q;
        }
        let width = next - age;
        result.ax.push(match is_known {
            true if deaths > 0.0 => (time / deaths).min(width),
            true => width / 2.0,
            false => f64::NAN,
        });
    }
    known_to
}

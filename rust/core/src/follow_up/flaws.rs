//! Ages at which too few people are at risk for a curve to mean much, and bounds that avoid them.

use super::Window;
use super::curve::{Curve, Step};

/// A flaw matters if it could move φ by 0.1 points, which takes this share of undecided pairs.
const NOTABLE_SHARE: f64 = 0.002;
/// A gap matters if it is this share of the ages compared, and so could hide as many deaths.
const NOTABLE_GAP: f64 = 0.002;
/// With fewer people at risk, one death takes a quarter or more off the curve.
const FEW: u64 = 5;
/// A risk set of a few people is a flaw if a later one is this many times as large.
const LATER_GROWTH: u64 = 10;
/// The people at risk in each group that make a good start.
const ENOUGH: u64 = 10;

#[derive(Clone, Copy, Debug)]
pub(super) enum Flaw {
    /// No one is at risk, so the curve takes it that no one dies.
    Gap(Window),
    /// All who are at risk die, although others are seen later.
    EarlyEnd(Step),
    /// A death among a few, where many more are seen later.
    Thin(Step),
}

impl Flaw {
    /// The ages that a comparison must leave out to avoid it.
    fn ages(self) -> Window {
        match self {
            Self::Gap(gap) => gap,
            Self::EarlyEnd(step) | Self::Thin(step) => Window {
                from: step.age.next_down(),
                to: step.age,
            },
        }
    }
}

/// What is wrong with some curves, and the bounds that would avoid it.
pub(super) struct Flaws {
    /// The worst flaw of each curve that has any, with the curve's number.
    pub worst: Vec<(usize, Flaw)>,
    pub from_age: Option<f64>,
    pub to_age: Option<f64>,
}

pub(super) fn find(curves: &[&Curve], window: Window) -> Option<Flaws> {
    let flaws = notable(curves, window);
    let &(_, first) = flaws.first()?;
    let worst = |index: usize| {
        let own = || flaws.iter().filter(|(curve, _)| *curve == index);
        let end = own().find(|(_, flaw)| matches!(flaw, Flaw::EarlyEnd(_)));
        end.or_else(|| own().next()).copied()
    };
    Some(Flaws {
        worst: (0..curves.len()).filter_map(worst).collect(),
        from_age: start_that_serves(curves, window),
        to_age: end_that_serves(curves, window, first),
    })
}

/// A start that avoids the early flaws and keeps most of the deaths, with the flaws that it avoids.
pub(super) fn later_start(curves: &[&Curve], window: Window) -> Option<(f64, Flaws)> {
    let halfway = halfway(curves, window)?;
    // If no such start avoids every flaw, the late ones are left for a note.
    [window.to, halfway].into_iter().find_map(|to| {
        let flaws = find(curves, Window { to, ..window })?;
        Some((flaws.from_age.filter(|&start| start <= halfway)?, flaws))
    })
}

/// The last round age by which at most half of the deaths have occurred.
pub(super) fn halfway(curves: &[&Curve], window: Window) -> Option<f64> {
    let deaths = |to: f64| -> u64 {
        let each = curves.iter().map(|c| c.deaths_in(Window { to, ..window }));
        each.sum()
    };
    let (ages, all) = (round_ages(window), deaths(window.to));
    let early = ages.partition_point(|&age| 2 * deaths(age) <= all);
    ages[..early].last().copied()
}

/// The flaws that enough people reach, by age, each with the number of its curve.
fn notable(curves: &[&Curve], window: Window) -> Vec<(usize, Flaw)> {
    let mut flaws = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        flaws.extend(of_curve(curve, window).map(|flaw| (index, flaw)));
    }
    flaws.sort_by(|(_, a), (_, b)| a.ages().from.total_cmp(&b.ages().from));
    let mut alive = 1.0;
    let steps = curves.iter().map(|curve| curve.steps_in(window));
    let mut steps: Vec<_> = steps.map(|steps| steps.iter().peekable()).collect();
    let reached = flaws.into_iter().take_while(|(_, flaw)| {
        for steps in &mut steps {
            while let Some(step) = steps.next_if(|step| step.age <= flaw.ages().from) {
                alive *= 1.0 - step.q;
            }
        }
        alive > NOTABLE_SHARE
    });
    reached.collect()
}

fn of_curve(curve: &Curve, window: Window) -> impl Iterator<Item = Flaw> {
    let ends = std::iter::once(window.from).chain(curve.observed.iter().map(|seen| seen.to));
    let gaps = ends.zip(&curve.observed).filter_map(move |(end, next)| {
        let (from, to) = (end.max(window.from), next.from.min(window.to));
        let is_long = to - from > NOTABLE_GAP * (window.to - window.from);
        is_long.then_some(Flaw::Gap(Window { from, to }))
    });
    let last_exit = curve.span().map_or(0.0, |span| span.to);
    let mut most_later = 0;
    let steps = curve.steps_in(window).iter().rev().filter_map(move |step| {
        most_later = most_later.max(step.at_risk);
        if step.deaths == step.at_risk && step.age < last_exit {
            Some(Flaw::EarlyEnd(*step))
        } else {
            let is_thin = step.at_risk < FEW && most_later >= LATER_GROWTH * step.at_risk;
            is_thin.then_some(Flaw::Thin(*step))
        }
    });
    gaps.chain(steps)
}

/// The first round age from which there is no flaw: with enough people at risk, or else with any.
fn start_that_serves(curves: &[&Curve], window: Window) -> Option<f64> {
    let ages = round_ages(window);
    let at_risk: Vec<_> = curves.iter().map(|c| c.at_risk_after(&ages)).collect();
    [ENOUGH, 1].into_iter().find_map(|least| {
        let mut past_flaws = window.from;
        for (i, &from) in ages.iter().enumerate() {
            if from < past_flaws || at_risk.iter().any(|people| people[i] < least) {
                continue;
            }
            match notable(curves, Window { from, ..window }).first() {
                Some((_, flaw)) => past_flaws = flaw.ages().to,
                None => return Some(from),
            }
        }
        None
    })
}

/// The last round age before the `first` flaw, if that keeps most of the ages and has no flaw.
fn end_that_serves(curves: &[&Curve], window: Window, first: Flaw) -> Option<f64> {
    let ages = round_ages(window).into_iter();
    let to = ages.take_while(|&age| age <= first.ages().from).last()?;
    let keeps_most = to - window.from > window.to - to;
    (keeps_most && notable(curves, Window { to, ..window }).is_empty()).then_some(to)
}

/// The multiples of a power of ten within `window`: between 10 and 100 of them.
fn round_ages(window: Window) -> Vec<f64> {
    multiples(
        window,
        ((window.to - window.from).log10().floor() - 1.0) as i32,
    )
}

/// The multiples of 10^`exponent` strictly within `window`, each the float nearest its decimal.
pub(super) fn multiples(window: Window, exponent: i32) -> Vec<f64> {
    let power = 10_f64.powi(exponent.saturating_abs());
    let (times, over) = if exponent < 0 {
        (1.0, power)
    } else {
        (power, 1.0)
    };
    let first = (window.from / times * over).floor();
    let count = ((window.to - window.from) / times * over) as u16;
    (0..=count.saturating_add(1))
        .map(|i| (first + f64::from(i)) * times / over)
        .filter(|&age| window.from < age && age < window.to)
        .collect()
}

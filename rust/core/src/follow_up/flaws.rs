//! Ages at which too few people are at risk for a curve to mean much, and bounds that avoid them.

use super::curve::{Curve, Step};
use super::{Request, Window, words};

/// A flaw matters if it could move φ by 0.1 points, which takes this share of undecided pairs.
const NOTABLE_SHARE: f64 = 0.002;
/// A gap matters if it is this share of the ages compared, and so could hide as many deaths.
const NOTABLE_GAP: f64 = 0.002;
/// With fewer people at risk, one death takes a quarter or more off the curve.
const FEW: u32 = 5;
/// A risk set of a few people is a flaw if a later one is this many times as large.
const LATER_GROWTH: u32 = 10;
/// The people at risk in each group that make a good start.
const ENOUGH: u32 = 10;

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

/// A note on the worst flaw of each of the named `curves`, and on a start that has none.
pub(super) fn notes(request: &Request, curves: &[(&str, &Curve)], window: Window) -> Vec<String> {
    let plain: Vec<&Curve> = curves.iter().map(|(_, curve)| *curve).collect();
    let flaws = notable(&plain, window);
    let mut notes = Vec::new();
    for (index, (name, _)) in curves.iter().enumerate() {
        let own = || flaws.iter().filter(|(curve, _)| *curve == index);
        let end = own().find(|(_, flaw)| matches!(flaw, Flaw::EarlyEnd(_)));
        if let Some((_, flaw)) = end.or_else(|| own().next()) {
            notes.push(words::flaw(request, name, *flaw));
        }
    }
    if let Some(last) = notes.last_mut() {
        let start = start_that_serves(&plain, window);
        let end = end_that_serves(&plain, window, flaws[0].1);
        last.push_str(&words::remedy(request, start, end));
    }
    notes
}

/// The flaws that enough people reach, by age, each with the number of its curve.
fn notable(curves: &[&Curve], window: Window) -> Vec<(usize, Flaw)> {
    let mut flaws = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        flaws.extend(of_curve(curve, window).map(|flaw| (index, flaw)));
    }
    flaws.sort_by(|(_, a), (_, b)| a.ages().from.total_cmp(&b.ages().from));
    let (mut alive, mut from) = (1.0, window.from);
    let reached = flaws.into_iter().take_while(|(_, flaw)| {
        let to = flaw.ages().from;
        for curve in curves {
            alive *= curve.survival(Window { from, to });
        }
        from = to;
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
    multiples(window, (window.to - window.from).log10().floor() as i32 - 1)
}

/// The multiples of 10^`exponent` strictly within `window`, each the float nearest its decimal.
pub(super) fn multiples(window: Window, exponent: i32) -> Vec<f64> {
    let power = 10_f64.powi(exponent.abs());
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

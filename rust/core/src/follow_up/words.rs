//! The notes and errors on follow-up data.

use super::Request;
use super::curve::Curve;
use super::flaws::{Flaw, Flaws};
use super::records::{LeftOut, Reason, WrongRow};

impl Reason {
    /// What completes "a row with …".
    fn words(self) -> &'static str {
        match self {
            Self::ExitBeforeEntry => "an exit before the entry",
            Self::BadTime => "a negative or infinite time",
            Self::BadWeight => "a negative or infinite weight",
            Self::BadCount => "a count that is no whole number from 0 to 10 billion",
            Self::BrokenPair => "a pair in which one partner's spells overlap or do not join up",
            Self::UnequalWeights => "a pair whose rows differ in weight, count or id",
            Self::NoGroup => "no group",
            Self::NoBirth => "no date of birth",
            Self::NoEntry => "no entry",
            Self::NoExit => "no exit",
            Self::NoStatus => "no status",
            Self::NoWeight => "no weight",
            Self::NoCount => "no count",
            Self::NoId => "no id",
            Self::NoLength => "a spell of no length",
            Self::NoPartner => "no partner in the other group",
        }
    }
}

impl WrongRow {
    /// What is wrong, to follow the row's name and "has".
    pub fn cause(&self) -> &'static str {
        self.reason.words()
    }
}

pub(super) fn left_out(left_out: &LeftOut) -> impl Iterator<Item = String> {
    left_out.0.iter().map(|(reason, &count)| match count {
        1 => format!("1 row with {} is left out", reason.words()),
        _ => format!("{count} rows with {} are left out", reason.words()),
    })
}

/// An age to six digits.
pub(super) fn age(request: &Request, age: f64) -> String {
    let rounded = format!("{age:.5e}").parse().unwrap_or(age);
    let unit = if request.in_days { " days" } else { "" };
    format!("{rounded}{unit}")
}

pub(super) fn no_records(name: &str) -> String {
    format!("{name}: there is no usable record")
}

pub(super) fn not_together(request: &Request, curves: &[(&str, &Curve)]) -> String {
    let spans = curves.iter().filter_map(|(name, curve)| {
        let span = curve.span()?;
        let [from, to] = [span.from, span.to].map(|bound| age(request, bound));
        Some(format!("{name} from {from} to {to}"))
    });
    let spans = spans.collect::<Vec<_>>().join(", and ");
    format!("there is no age to compare at, as the records cover {spans}")
}

/// For a comparison that ends at `last`, before the caller's `to_age`.
pub(super) fn stops_early(request: &Request, curves: &[(&str, &Curve)], last: f64) -> String {
    let ends_there = |curve: &Curve| curve.span().is_some_and(|span| span.to == last);
    let ended = curves.iter().find(|(_, curve)| ends_there(curve));
    format!(
        "{}: no one is at risk after {}, so the comparison stops there",
        ended.map_or("", |(name, _)| name),
        age(request, last)
    )
}

pub(super) fn no_interval(deaths: [u64; 2]) -> String {
    match deaths {
        [0, 0] => "no one dies at these ages, so all pairs are ties and there is no interval",
        _ => "these deaths leave φ no variance, so there is no interval",
    }
    .to_owned()
}

pub(super) fn undecided(request: &Request, to_age: f64, phi: f64, undecided: f64) -> String {
    let [low, high] = [-0.5, 0.5].map(|sign| 100.0 * (phi + sign * undecided).max(0.0));
    format!(
        "{:.0}% of pairs are undecided at {}, so φ of whole lives could be from {low:.1}% to \
         {high:.1}%",
        100.0 * undecided,
        age(request, to_age)
    )
}

/// A note on each flawed curve, under its name. The last one ends in the bounds that avoid them.
pub(super) fn flaws(request: &Request, names: &[&str], flaws: &Flaws) -> Vec<String> {
    each_flaw(request, names, flaws, &remedy(request, flaws))
}

/// Likewise, for flaws that a later default `start` has avoided.
pub(super) fn later_start(
    request: &Request,
    names: &[&str],
    flaws: &Flaws,
    start: f64,
) -> Vec<String> {
    let chosen = option(request, "from_age", start);
    each_flaw(
        request,
        names,
        flaws,
        &format!(" (to avoid this, {chosen} was chosen as the start)"),
    )
}

fn each_flaw(request: &Request, names: &[&str], flaws: &Flaws, ending: &str) -> Vec<String> {
    let worst = flaws.worst.iter();
    let mut notes: Vec<_> = worst
        .map(|&(curve, worst)| flaw(request, names[curve], worst))
        .collect();
    if let Some(last) = notes.last_mut() {
        last.push_str(ending);
    }
    notes
}

fn flaw(request: &Request, name: &str, flaw: Flaw) -> String {
    match flaw {
        Flaw::Gap(gap) => format!(
            "{name}: no one is at risk from {} to {}, a gap in which deaths go unseen",
            age(request, gap.from),
            age(request, gap.to)
        ),
        Flaw::EarlyEnd(step) => format!(
            "{name}: the curve ends early, at {}, with the death of all at risk ({})",
            age(request, step.age),
            step.at_risk
        ),
        Flaw::Thin(step) => format!(
            "{name}: the curve falls by {:.0}% at {}, with only {} at risk",
            100.0 * step.q,
            age(request, step.age),
            step.at_risk
        ),
    }
}

fn option(request: &Request, name: &str, age: f64) -> String {
    match request.in_days {
        true => format!("{name}=timedelta(days={age})"),
        false => format!("{name}={age}"),
    }
}

fn remedy(request: &Request, flaws: &Flaws) -> String {
    let later = flaws.from_age.map(|age| option(request, "from_age", age));
    match (
        later,
        flaws.to_age.map(|age| option(request, "to_age", age)),
    ) {
        (Some(later), Some(earlier)) => format!(" ({later} or {earlier} would serve)"),
        (Some(later), None) => format!(" ({later} would serve)"),
        (None, Some(earlier)) => format!(" (no from_age would serve, but {earlier} would)"),
        (None, None) => " (no from_age would serve)".to_owned(),
    }
}

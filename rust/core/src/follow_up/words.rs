//! The notes and errors on follow-up data.

use super::Request;
use super::curve::Curve;
use super::flaws::Flaw;
use super::records::{LeftOut, Reason, WrongRow};

impl Reason {
    /// What completes "a row with …".
    fn words(self) -> &'static str {
        match self {
            Self::ExitBeforeEntry => "an exit before the entry",
            Self::BadTime => "a negative or infinite time",
            Self::BadWeight => "a negative or infinite weight",
            Self::BrokenPair => "a pair in which one partner's spells overlap or do not join up",
            Self::UnequalWeights => "a pair whose rows differ in weight",
            Self::NoGroup => "no group",
            Self::NoEntry => "no entry",
            Self::NoExit => "no exit",
            Self::NoStatus => "no status",
            Self::NoWeight => "no weight",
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

pub(super) fn no_interval(deaths: [u32; 2]) -> String {
    match deaths {
        [0, 0] => "no one dies at these ages, so all pairs are ties and there is no interval",
        _ => "these deaths leave φ no variance, so there is no interval",
    }
    .to_owned()
}

pub(super) fn flaw(request: &Request, name: &str, flaw: Flaw) -> String {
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

/// What follows the notes on flaws: either bound avoids them.
pub(super) fn remedy(request: &Request, from_age: Option<f64>, to_age: Option<f64>) -> String {
    let option = |name: &str, age: f64| match request.in_days {
        true => format!("{name}=timedelta(days={age})"),
        false => format!("{name}={age}"),
    };
    let later = from_age.map(|age| option("from_age", age));
    match (later, to_age.map(|age| option("to_age", age))) {
        (Some(later), Some(earlier)) => format!(" ({later} or {earlier} would serve)"),
        (Some(later), None) => format!(" ({later} would serve)"),
        (None, Some(earlier)) => format!(" (no from_age would serve, but {earlier} would)"),
        (None, None) => " (no from_age would serve)".to_owned(),
    }
}

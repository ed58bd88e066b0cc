//! A group's Kaplan–Meier curve: who is at risk at each age of a death, and what share dies.

use super::events::{Event, Events};
use super::{Tolerance, Window};

/// An age at which someone dies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub age: f64,
    /// The share of the weight at risk that dies.
    pub q: f64,
    /// The weight at risk.
    pub weight: f64,
    /// The number of people at risk: those with entry < age ≤ exit.
    pub at_risk: u64,
    pub deaths: u64,
}

#[derive(Debug)]
pub(super) struct Curve {
    pub steps: Vec<Step>,
    /// The stretches of age in which someone is at risk, rising.
    pub observed: Vec<Window>,
    /// Whether some people weigh more than others.
    pub has_unequal_weights: bool,
    pub events: Events,
    pub tolerance: Tolerance,
}

/// People and their weight. Weights are summed as integers, exactly, so that the order of the rows
/// cannot matter and nothing remains of those who have left.
#[derive(Clone, Copy, Default)]
struct Crowd {
    people: u64,
    units: u128,
}

/// Reads one of the sorted lists of events.
struct Cursor<'a> {
    rest: &'a [Event],
    passed: Crowd,
}

impl Cursor<'_> {
    fn age(&self) -> f64 {
        self.rest.first().map_or(f64::INFINITY, |event| event.age)
    }

    /// Passes the events for whose ages `is_past` holds.
    #[inline]
    fn pass(&mut self, is_past: impl Fn(f64) -> bool, crowd: impl Fn(Event) -> Crowd) {
        while let Some((&event, rest)) = self.rest.split_first()
            && is_past(event.age)
        {
            let Crowd { people, units } = crowd(event);
            self.passed.people += people;
            self.passed.units += units;
            self.rest = rest;
        }
    }
}

impl Curve {
    /// `events` must be sorted.
    pub fn new(events: Events, tolerance: Tolerance) -> Self {
        let weights = events.lists[0].iter().take_while(|_| events.weighted);
        let sizes = weights.map(|event| event.size).filter(|&size| size > 0.0);
        let (least, most) = sizes.fold((f64::INFINITY, 0.0_f64), |(least, most), size| {
            (least.min(size), most.max(size))
        });
        // The largest weight takes 62 bits.
        let unit = if events.weighted {
            (most / 2_f64.powi(62)).max(f64::MIN_POSITIVE)
        } else {
            1.0
        };
        let crowd = |event: Event| Crowd {
            people: events.people(event),
            units: ((event.size / unit) as i64).max(i64::from(event.size > 0.0)) as u128,
        };
        let [mut entered, mut left, mut died] = events.lists.each_ref().map(|list| Cursor {
            rest: list,
            passed: Crowd::default(),
        });
        let (mut steps, mut observed) = (Vec::new(), Vec::<Window>::new());
        let mut start = entered.age();
        while !(left.rest.is_empty() && died.rest.is_empty()) {
            let age = left.age().min(died.age());
            let latest = tolerance.latest(age);
            // Those who enter at this age are not yet at risk, except at 0.
            entered.pass(|entry| tolerance.latest(entry) <= age, crowd);
            if died.age() <= latest {
                let before = died.passed;
                died.pass(|exit| exit <= latest, crowd);
                let units = to_float(entered.passed.units - left.passed.units - before.units);
                steps.push(Step {
                    age,
                    q: to_float(died.passed.units - before.units) / units,
                    weight: units * unit,
                    at_risk: entered.passed.people - left.passed.people - before.people,
                    deaths: died.passed.people - before.people,
                });
            }
            left.pass(|exit| exit <= latest, crowd);
            let all_have_left = entered.passed.people == left.passed.people + died.passed.people;
            if all_have_left && entered.age() > latest {
                observed.push(Window {
                    from: start,
                    to: age,
                });
                start = entered.age();
            }
        }
        Self {
            steps,
            observed,
            has_unequal_weights: least < most,
            events,
            tolerance,
        }
    }

    /// From the first entry to the last exit; `None` if there is no one.
    pub fn span(&self) -> Option<Window> {
        Some(Window {
            from: self.observed.first()?.from,
            to: self.observed.last()?.to,
        })
    }

    pub fn steps_in(&self, window: Window) -> &[Step] {
        let [from, to] = [window.from, window.to].map(|age| self.tolerance.latest(age));
        let later = &self.steps[self.steps.partition_point(|step| step.age < from)..];
        &later[..later.partition_point(|step| step.age <= to)]
    }

    pub fn deaths_in(&self, window: Window) -> u64 {
        self.steps_in(window).iter().map(|step| step.deaths).sum()
    }

    /// The number of people at risk just after each of the rising `ages`.
    pub fn at_risk_after(&self, ages: &[f64]) -> Vec<u64> {
        self.at_risk(ages, |event, age| event <= self.tolerance.latest(age))
    }

    /// The number of people at risk at each of the rising `ages`, those who exit then included.
    pub fn at_risk_at(&self, ages: &[f64]) -> Vec<u64> {
        self.at_risk(ages, |event, age| self.tolerance.latest(event) <= age)
    }

    fn at_risk(&self, ages: &[f64], is_past: impl Fn(f64, f64) -> bool) -> Vec<u64> {
        let crowd = |event| Crowd {
            people: self.events.people(event),
            units: 0,
        };
        let mut cursors = self.events.lists.each_ref().map(|list| Cursor {
            rest: list,
            passed: Crowd::default(),
        });
        let at_risk = |&age: &f64| {
            let [entered, left, died] = cursors.each_mut().map(|cursor| {
                cursor.pass(|event| is_past(event, age), crowd);
                cursor.passed.people
            });
            entered - left - died
        };
        ages.iter().map(at_risk).collect()
    }
}

/// Faster than `as f64`, for numbers below 2⁹⁴.
#[inline]
fn to_float(units: u128) -> f64 {
    ((units >> 32) as i64) as f64 * 2_f64.powi(32) + f64::from(units as u32)
}

/// Each age in `window` at which any of the `curves` has a step, with each one's step there.
pub(super) fn in_step<const N: usize>(
    curves: [&Curve; N],
    window: Window,
) -> impl Iterator<Item = [Option<&Step>; N]> {
    let mut rests = curves.map(|curve| curve.steps_in(window));
    std::iter::from_fn(move || {
        let next = rests.iter().filter_map(|rest| rest.first());
        let age = next.map(|step| step.age).reduce(f64::min)?;
        let latest = curves[0].tolerance.latest(age);
        Some(rests.each_mut().map(|rest| {
            let step = rest.first().filter(|step| step.age <= latest)?;
            *rest = &rest[1..];
            Some(step)
        }))
    })
}

/// The chance of dying at an age where a curve may have no step.
#[inline]
pub(super) fn q(step: Option<&Step>) -> f64 {
    step.map_or(0.0, |step| step.q)
}

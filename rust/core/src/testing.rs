//! What the unit tests share: tables to test on, and plain numerical methods to check against.

use proptest::test_runner::{Config, RngSeed};

use crate::input::Input;
use crate::note::{Notes, Stop};
use crate::options::{Kind, Rules, Ties};
use crate::phi::pair::{Pair, Start};
use crate::table::{Need, Table};

/// The tolerance between two exact formulas for a number of order 1.
pub const ROUNDING: f64 = 1e-12;

/// Property tests try the same cases on every run, and write no files.
pub fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 64,
        ..Config::default()
    }
}

/// Fails unless the two are within `tolerance`, which NaN never is.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "found {found}, expected {expected} ± {tolerance:e}"
    );
}

/// The ages from `first` to `last`, `width` apart.
pub fn ages(first: u32, last: u32, width: usize) -> Vec<f64> {
    (first..=last).step_by(width).map(f64::from).collect()
}

/// The ages 0, 1, 5, 10, … `last`.
pub fn abridged_ages(last: u32) -> Vec<f64> {
    [vec![0.0, 1.0], ages(5, last, 5)].concat()
}

/// The values of a function at each of `ages`.
pub fn column(ages: &[f64], value: impl Fn(f64) -> f64) -> Vec<f64> {
    ages.iter().copied().map(value).collect()
}

/// Gompertz's survivor function, by its modal age at death and its slope.
pub fn gompertz(mode: f64, slope: f64) -> impl Fn(f64) -> f64 + Copy {
    move |age| ((-slope * mode).exp() - (slope * (age - mode)).exp()).exp()
}

/// Simpson's rule, on steps so fine that smooth survival curves are right to about 1e-10.
pub fn integral(from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 2000;
    let width = (to - from) / f64::from(STEPS);
    let step = |i| {
        let x = from + f64::from(i) * width;
        (f(x) + 4.0 * f(x + width / 2.0) + f(x + width)) * width / 6.0
    };
    (0..STEPS).map(step).sum()
}

/// Builds a table with its `ax`.
pub fn build(input: &Input, rules: &Rules) -> Result<Table, Stop> {
    let mut table = Table::default();
    table.build(input, rules, Need::Timing)?;
    Ok(table)
}

/// Builds a table from one column, under the default rules.
pub fn table(ages: &[f64], kind: Kind, values: &[f64]) -> Result<Table, Stop> {
    build(&Input::new(ages, kind, values), &Rules::of(kind))
}

/// Builds a pair with its `ax`, and finds its start at `from_age`.
pub fn pair(inputs: &[Input; 2], rules: &Rules, ties: Ties, from_age: f64) -> (Pair, Start) {
    let mut pair = Pair::default();
    pair.build(inputs, rules, Need::Timing, ties, &mut Notes::default())
        .unwrap();
    let start = pair
        .start(inputs, Some(from_age), &mut Notes::default())
        .unwrap();
    (pair, start)
}

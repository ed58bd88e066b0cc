//! φ and survival curves from people who were followed for a while.
//!
//! `records` checks the rows, `events` sorts their entries and exits, and `curve` turns those into
//! the chance of dying at each age. `compare` and `pairs` give φ, with robust variances from
//! `influence`. `survivors` gives the curves as life tables, and `points` as a figure needs them.

mod compare;
mod curve;
mod events;
mod flaws;
mod influence;
mod pairs;
mod points;
mod records;
mod survivors;
#[cfg(test)]
mod tests;
mod words;

use serde::Deserialize;

pub use compare::Comparison;
pub use points::{Point, points};
pub use records::{Column, Records, WrongRow};
pub use survivors::{Survivors, kaplan_meier};

use crate::groups::Groups;
use crate::threads::{self, Cancel};

/// What the caller asks for; see `FollowUp` in `_spec.py`.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    /// By default the first age at which every group has someone at risk.
    pub from_age: Option<f64>,
    /// By default the last such age. Deaths at this age count.
    pub to_age: Option<f64>,
    /// What notes call A and B.
    pub sides: [String; 2],
    /// Whether wrong rows are left out and counted, and not refused.
    pub null_errors: bool,
    /// Whether the times were durations, which have been turned into days.
    pub in_days: bool,
    /// Whether the times are dates, in days. They become years since birth, or else since entry.
    pub dates: bool,
    /// Whether the times were once stored in single precision, and so have its rounding errors.
    pub single_precision: bool,
    #[serde(skip)]
    pub cancel: Cancel,
}

impl Request {
    fn tolerance(&self) -> Tolerance {
        // Far above the error of a few sums in double precision, and 2 seconds at age 60.
        const DOUBLE: f64 = 1e-9;
        const SINGLE: f64 = 2.0 * f32::EPSILON as f64;
        Tolerance(if self.single_precision {
            SINGLE
        } else {
            DOUBLE
        })
    }
}

/// Times that differ by less than this share of their size are one time.
#[derive(Clone, Copy, Debug)]
struct Tolerance(f64);

impl Tolerance {
    /// The latest time that counts as the same as `age`.
    #[inline(always)]
    fn latest(self, age: f64) -> f64 {
        age * (1.0 + self.0)
    }

    /// Whether a spell has a length. Rounding can move both its ends, so there is a margin.
    #[inline(always)]
    fn has_length(self, entry: f64, exit: f64) -> bool {
        entry * (1.0 + 3.0 * self.0) < exit
    }
}

/// The ages above `from`, up to and including `to`. A window from 0 includes deaths at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Window {
    from: f64,
    to: f64,
}

/// One comparison for each of the `strata`.
pub fn compare(
    request: &Request,
    records: &impl Records,
    strata: &Groups,
) -> Result<Vec<Comparison>, WrongRow> {
    each_stratum(request, strata, |stratum| {
        let rows = strata.rows(stratum);
        if records.has(Column::Pair) {
            pairs::compare(request, records, &rows)
        } else {
            compare::independent(request, records, &rows)
        }
    })
}

/// `work` on each stratum, on all threads. Of several wrong rows, the first is returned.
fn each_stratum<R: Send>(
    request: &Request,
    strata: &Groups,
    work: impl Fn(usize) -> Result<R, WrongRow> + Sync,
) -> Result<Vec<R>, WrongRow> {
    const TASKS_PER_THREAD: usize = 16;
    let count = strata.firsts.len();
    let tasks = threads::split(0..count, count / (TASKS_PER_THREAD * threads::count()));
    let results = threads::map(tasks, |task| {
        let wanted = task.take_while(|_| !request.cancel.is_set());
        wanted.map(&work).collect::<Vec<_>>()
    });
    records::all_or_first_wrong(results.into_iter().flatten())
}

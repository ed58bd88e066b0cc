//! φ and survival curves from people who were followed for a while.
//!
//! `records` checks the rows, `events` sorts their entries and exits, and `curve` turns those into
//! the chance of dying at each age. `compare` and `pairs` give φ, and `survivors` the curves.

mod compare;
mod curve;
mod events;
mod flaws;
mod pairs;
mod records;
mod survivors;
#[cfg(test)]
mod tests;
mod words;

use serde::Deserialize;

pub use compare::Comparison;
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
    #[serde(skip)]
    pub cancel: Cancel,
}

/// The ages above `from`, up to and including `to`.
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

//! Rates from deaths and exposure.

use super::Table;
use crate::fault::Fault;
use crate::fit::{self, Law};
use crate::input::{Input, Role};
use crate::note::Note;

/// The Kannisto curve is fitted from this age.
const OLD_AGE: f64 = 80.0;

impl Table {
    /// The value of a count column in row `i`, with all later rows merged into the open interval.
    ///
    /// `input` is the one that the table was built from, without the `skipped` rows.
    pub fn count(&self, input: &Input, role: Role, i: usize) -> f64 {
        input.sum(
            role,
            i..if i + 1 == self.len() {
                input.ages().len()
            } else {
                i + 1
            },
        )
    }

    pub(super) fn rates_of_counts(&mut self, input: &Input) -> Result<(), Fault> {
        let last = self.len() - 1;
        let counts = input
            .column(Role::Deaths)
            .iter()
            .zip(input.column(Role::Exposure));
        self.mx.extend(
            counts
                .take(last)
                .map(|(deaths, exposure)| deaths / exposure),
        );
        let open = self.count(input, Role::Deaths, last) / self.count(input, Role::Exposure, last);
        self.mx.push(if open.is_finite() { open } else { f64::NAN });
        match self.mx.iter().position(|m| m.is_infinite()) {
            Some(i) => Err(Fault::BadValue {
                role: Role::Mx,
                age: self.ages[i],
                value: self.mx[i],
            }),
            None => Ok(()),
        }
    }
}

/// The rates with those from `Role::SmoothFrom` replaced by a Kannisto curve, as the HMD does.
///
/// Returns whether `mx` was filled.
pub(super) fn smooth(input: &Input, mx: &mut Vec<f64>, notes: &mut Vec<Note>) -> bool {
    let from = input.at(Role::SmoothFrom, 0);
    if from.is_nan() {
        return false;
    }
    let (ages, deaths, exposure) = (
        input.ages(),
        input.column(Role::Deaths),
        input.column(Role::Exposure),
    );
    let middle = |i: usize| {
        let next = (i + 1).min(ages.len() - 1);
        ages[i] + (ages[next] - ages[next.saturating_sub(1)]) / 2.0
    };
    // The open interval has no middle, unless it is as late as the HMD's.
    let closed = ages.len() - usize::from(ages[ages.len() - 1] < 110.0);
    let old = (0..closed).filter(|&i| ages[i] >= OLD_AGE && exposure[i] > 0.0 && deaths[i] >= 0.0);
    let (x, (d, e)): (Vec<f64>, (Vec<f64>, Vec<f64>)) =
        old.map(|i| (middle(i), (deaths[i], exposure[i]))).unzip();
    let Some(hazard) = fit::fit(Law::Kannisto, &x, &d, &e) else {
        if deaths.iter().any(|count| !count.is_nan()) {
            let groups = ages[..closed].iter().filter(|&&age| age >= OLD_AGE).count();
            notes.push(Note::NotSmoothed(if groups < 2 {
                "age groups"
            } else {
                "deaths"
            }));
        }
        return false;
    };
    mx.clear();
    mx.extend((0..ages.len()).map(|i| match deaths[i] / exposure[i] {
        observed if i >= closed && observed > 0.0 && observed.is_finite() && deaths[i] > 100.0 => {
            observed
        }
        _ if ages[i] >= from => hazard.at(middle(i)),
        observed if observed.is_finite() => observed,
        _ => f64::NAN,
    }));
    true
}

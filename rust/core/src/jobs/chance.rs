//! Checks whether a φ is mostly sampling noise, or a φ by sex is outside the range ever observed.

use crate::input::{Input, Role};
use crate::note::{HIGHEST_PHI_BY_SEX, LOWEST_PHI_BY_SEX, Note};
use crate::options::Sex;
use crate::phi::pair::{Pair, Start};

/// A φ with a larger standard error is worth a warning.
pub(super) const NOISY: f64 = 0.02;

/// Whether both tables have deaths, and either so few that φ's standard error could be notable.
///
/// It is about 0.3/√deaths a side. Computing it takes longer than φ does, so large counts skip it.
pub(super) fn may_be_noisy(inputs: &[Input]) -> bool {
    const MANY_DEATHS: f64 = 5000.0;
    let few = |input: &Input| {
        // From the oldest ages, where most deaths are, to stop early.
        let known = input
            .column(Role::Deaths)
            .iter()
            .rev()
            .filter(|deaths| !deaths.is_nan());
        let mut total = 0.0;
        known.into_iter().all(|deaths| {
            total += deaths;
            total < MANY_DEATHS
        })
    };
    inputs.iter().all(|input| input.has(Role::Deaths)) && inputs.iter().any(few)
}

/// A note if the two sexes of one population have a φ that no nation has, whatever its `error`.
pub(super) fn odd_phi_by_sex(pair: &Pair, start: Start, phi: f64, error: f64) -> Option<Note> {
    /// At later ages the sexes are so alike that the noise in published tables passes the limit.
    const LAST_AGE_JUDGED: f64 = 65.0;
    const STANDARD_ERRORS: f64 = 3.0;
    let of_males = match pair.tables.each_ref().map(|table| table.sex) {
        _ if start.age > LAST_AGE_JUDGED => return None,
        [Sex::Male, Sex::Female] => phi,
        [Sex::Female, Sex::Male] => 1.0 - phi,
        _ => return None,
    };
    let margin = STANDARD_ERRORS * error;
    if of_males - margin > HIGHEST_PHI_BY_SEX {
        return Some(Note::SexesSwapped);
    }
    (of_males + margin < LOWEST_PHI_BY_SEX).then_some(Note::SexesFarApart)
}

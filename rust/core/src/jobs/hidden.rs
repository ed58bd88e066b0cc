//! Cells whose deaths the publisher hid because they are few: no deaths, beside an exposure.

use crate::input::{Input, Role};
use crate::note::Notes;
use crate::options::{Rules, Ties};
use crate::phi::pair::Pair;
use crate::table::Need;

/// Calls `work` with A and B, each of whose hidden cells holds that side's `deaths`.
pub(super) fn with_hidden_deaths<R>(
    inputs: &[Input],
    deaths: [f64; 2],
    work: impl FnOnce(&[Input]) -> R,
) -> R {
    let filled = [0, 1].map(|side| -> Vec<f64> {
        let cells = inputs[side]
            .column(Role::Deaths)
            .iter()
            .zip(inputs[side].column(Role::Exposure));
        let fill = |(&given, &exposure): (&f64, &f64)| match given.is_nan() && exposure > 0.0 {
            true => deaths[side],
            false => given,
        };
        cells.map(fill).collect()
    });
    work(&[0, 1].map(|side| inputs[side].with(Role::Deaths, &filled[side])))
}

/// The pair with its hidden cells filled so that φ is least, and so that it is greatest.
#[derive(Default)]
pub(super) struct Bounds {
    pairs: [Pair; 2],
    built: [bool; 2],
}

impl Bounds {
    /// φ falls as A's deaths rise and rises with B's, so the extremes give one side the `most` in
    /// each cell and the other none.
    pub fn build(&mut self, inputs: &[Input], rules: &Rules, ties: Ties, most: f64) {
        for (end, deaths) in [[most, 0.0], [0.0, most]].into_iter().enumerate() {
            self.built[end] = with_hidden_deaths(inputs, deaths, |inputs| {
                let notes = &mut Notes::default();
                self.pairs[end]
                    .build(inputs, rules, Need::Deaths, ties, notes)
                    .is_ok()
            });
        }
    }

    /// The least (`end` 0) or greatest (1) φ from `age`; NaN if those tables give none.
    pub fn phi(&self, end: usize, age: f64) -> f64 {
        let pair = &self.pairs[end];
        let start = self.built[end].then(|| pair.start_at(age).ok()).flatten();
        start.map_or(f64::NAN, |start| pair.outcome(start).phi)
    }
}

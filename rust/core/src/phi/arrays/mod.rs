//! φ over stacks of tables that lie in plain arrays and broadcast against each other.

mod matrix;
mod pairs;
mod stack;

pub use matrix::factors;
pub use pairs::Comparison;
pub use stack::{Broadcast, Stack};

use crate::fault::Refusal;
use crate::note::{Note, Stop};
use crate::phi::pair::Failure;

/// Why some items have no result.
#[derive(Debug, Default)]
pub struct Gaps {
    /// The first wrong table.
    pub refusal: Option<Refusal>,
    /// The first item with no NaN in it and yet no result, and why.
    pub unexplained: Option<(usize, Note)>,
}

impl Gaps {
    fn add(&mut self, item: usize, Failure { side, stop }: Failure) {
        let (refusal, unexplained) = match stop {
            Stop::Wrong(fault) => (
                Some(Refusal {
                    item,
                    side: side.unwrap_or(0),
                    fault,
                }),
                None,
            ),
            Stop::Missing(Note::NoValue { .. } | Note::NoValues(_)) => (None, None),
            Stop::Missing(note) => (None, Some((item, note))),
        };
        self.merge(Self {
            refusal,
            unexplained,
        });
    }

    pub fn merge(&mut self, later: Self) {
        self.refusal = self.refusal.take().or(later.refusal);
        self.unexplained = self.unexplained.or(later.unexplained);
    }
}

//! Measures of one distribution of lifespans, and of a pair, from any age.
//!
//! All who die in an interval die at its start plus `ax`. Each measure is a ratio of sums over the
//! ages from its start, so one backward pass serves every starting age.

mod contrast;
pub mod couple;
pub mod gradient;
mod spread;
pub mod uncertainty;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use contrast::{Compared, Contrast, OfPair};
pub use spread::{OneSide, Spread};

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Measure {
    OneSide(OneSide),
    OfPair(OfPair),
}

impl Measure {
    /// Whether it depends on when in their intervals people die.
    pub fn is_timed(self) -> bool {
        match self {
            Self::OneSide(_) => true,
            Self::OfPair(measure) => measure.is_timed(),
        }
    }
}

/// The measure's name, in a request and in a result alike.
impl fmt::Display for Measure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

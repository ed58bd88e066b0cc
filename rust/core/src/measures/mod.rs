//! Measures of one distribution of lifespans, and of a pair, from any age.
//!
//! All who die in an interval die at its start plus `ax`. Each measure is a ratio of sums over the
//! ages from its start, so one backward pass serves every starting age.

mod contrast;
pub mod couple;
pub mod gradient;
mod spread;
pub mod uncertainty;

use serde::Deserialize;

pub use contrast::Contrast;
pub use spread::Spread;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum OneSide {
    Ex,
    Sd,
    Iqr,
    Gini,
    Edagger,
    Entropy,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum OfPair {
    Gap,
    Tie,
    Overlap,
    Stratification,
    Kl,
    PhiNormal,
    OutsurvivalTime,
    OutsurvivalMargin,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(untagged)]
pub enum Measure {
    OneSide(OneSide),
    OfPair(OfPair),
}

impl Measure {
    /// Whether it depends on when in their intervals people die.
    pub fn is_timed(self) -> bool {
        use OfPair::{Kl, Overlap, Stratification, Tie};
        !matches!(self, Self::OfPair(Tie | Overlap | Stratification | Kl))
    }
}

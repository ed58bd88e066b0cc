//! Life tables and the outsurvival statistic φ, on plain slices.
//!
//! Each layer uses only those after it: `jobs`, `measures`, `phi`, `table`, and the single files.

pub mod cpu;
pub mod csv;
mod difference;
mod elementary;
pub mod fault;
pub mod fit;
pub mod follow_up;
pub mod groups;
pub mod hmd;
pub mod input;
pub mod jobs;
pub mod line_up;
pub mod measures;
pub mod note;
pub mod numbering;
pub mod options;
pub mod phi;
mod quadrature;
mod real;
mod sums;
pub mod table;
#[cfg(test)]
mod testing;
pub mod threads;

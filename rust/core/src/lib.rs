//! Life tables and the outsurvival statistic φ, on plain slices.

pub mod arrays;
mod ax;
mod check;
mod couple;
pub mod fault;
pub mod fit;
pub mod fused;
mod gradient;
mod grid;
pub mod groups;
pub mod hmd;
pub mod input;
mod interval;
pub mod jobs;
mod measures;
pub mod note;
pub mod options;
pub mod pair;
mod quadrature;
mod real;
mod refined;
mod sums;
pub mod table;
mod tail;
pub mod threads;
pub mod ties;
mod uncertainty;

//! φ of two tables: the rules for ties, the general path (`pair`) and the fast one (`fused`).

pub mod arrays;
pub mod fused;
pub mod pair;
pub(crate) mod refined;
pub mod ties;

//! One number or four: the formulas that the SIMD kernel shares are written over this trait.

use std::ops::{Add, Div, Mul, Sub};

/// No fused multiply-add is offered, so that every CPU rounds alike.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
}

impl Real for f64 {}
impl<S: fearless_simd::Simd> Real for fearless_simd::f64x4<S> {}

//! Exponentials and logarithms of one number or of four at once, to about 14 digits.
//!
//! They are written out because no SIMD library offers them on instructions chosen at run time.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::{Simd, f64x4, prelude::*, u64x4};

use crate::real::Real;

const MANTISSA_BITS: u32 = 52;
/// In a sum with this, a small whole number lands in the last bits.
const SHIFTER: f64 = (3_u64 << (MANTISSA_BITS - 1)) as f64;
/// e to the power of ± this is still a normal number.
const LARGEST_EXPONENT: f64 = 708.0;

/// The functions that a formula needs, beyond arithmetic, to serve one number and four alike.
pub trait Elementary: Real {
    /// eˣ, for x ≤ 0.
    fn exp(self) -> Self;
    /// eˣ − 1, for x ≥ 0. It keeps its digits near 0.
    fn exp_m1(self) -> Self;
    /// ln(1 + x), for x ≥ 0. It keeps its digits near 0.
    fn ln_1p(self) -> Self;
}

impl Elementary for f64 {
    fn exp(self) -> Self {
        f64::exp(self)
    }

    fn exp_m1(self) -> Self {
        f64::exp_m1(self)
    }

    fn ln_1p(self) -> Self {
        f64::ln_1p(self)
    }
}

impl<S: Simd> Elementary for f64x4<S> {
    #[inline(always)]
    fn exp(self) -> Self {
        let (power, excess) = split_exp(self.max(-LARGEST_EXPONENT));
        power * excess + power
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        let (power, excess) = split_exp(self.min(LARGEST_EXPONENT));
        power * excess + (power - 1.0)
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        // 2^k is the power of two that is nearest to 1 + x.
        let biased = ((self + 1.0) * std::f64::consts::SQRT_2).to_bits() >> MANTISSA_BITS;
        let power = f64x4::from_bits(biased << MANTISSA_BITS);
        let bias = (1_f64.to_bits() >> MANTISSA_BITS) as f64;
        let k = f64x4::from_bits(biased + SHIFTER.to_bits()) - (SHIFTER + bias);
        ln_from_parts(k, (self - (power - 1.0)) / (self + (power + 1.0)))
    }
}

/// ln(a / b) = k·ln 2 + 2·artanh(s). It comes in two steps, so that a loop can do each in turn.
#[derive(Clone, Copy)]
pub struct LogOfRatio<S: Simd> {
    k: f64x4<S>,
    s: f64x4<S>,
}

impl<S: Simd> LogOfRatio<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = f64x4::splat(simd, 0.0);
        Self { k: zero, s: zero }
    }

    /// For `a` and `b` between 1e-150 and 1e150.
    #[inline(always)]
    pub fn new(a: f64x4<S>, b: f64x4<S>) -> Self {
        /// Keeps k positive, so that shifts need no sign.
        const OFFSET: u64 = 1024;
        // The difference of the bits is nearly log₂(a/b). Rounded to k, it leaves a/(2^k·b) near 1.
        let half = u64x4::splat(a.simd, (2 * OFFSET + 1) << (MANTISSA_BITS - 1));
        let k = (a.to_bits() + half - b.to_bits()) >> MANTISSA_BITS;
        let near_a =
            f64x4::from_bits(b.to_bits() + (k << MANTISSA_BITS) - (OFFSET << MANTISSA_BITS));
        Self {
            k: f64x4::from_bits(k + SHIFTER.to_bits()) - (SHIFTER + OFFSET as f64),
            s: (a - near_a) / (a + near_a),
        }
    }

    #[inline(always)]
    pub fn value(self) -> f64x4<S> {
        ln_from_parts(self.k, self.s)
    }
}

/// c₀ + c₁x + c₂x² + …, as two chains that run side by side.
#[inline(always)]
fn polynomial<S: Simd, const PAIRS: usize>(x: f64x4<S>, terms: [[f64; 2]; PAIRS]) -> f64x4<S> {
    let square = x * x;
    let [even, odd] = terms[PAIRS - 1];
    let (mut even, mut odd) = (f64x4::splat(x.simd, even), f64x4::splat(x.simd, odd));
    for i in (0..PAIRS - 1).rev() {
        (even, odd) = (even * square + terms[i][0], odd * square + terms[i][1]);
    }
    even + odd * x
}

/// 2^k and e^rest − 1, where eˣ = 2^k · e^rest, with k whole and |rest| ≤ ln 2 / 2.
#[inline(always)]
fn split_exp<S: Simd>(x: f64x4<S>) -> (f64x4<S>, f64x4<S>) {
    const TAYLOR: [[f64; 2]; 5] = [
        [1.0 / 2.0, 1.0 / 6.0],
        [1.0 / 24.0, 1.0 / 120.0],
        [1.0 / 720.0, 1.0 / 5_040.0],
        [1.0 / 40_320.0, 1.0 / 362_880.0],
        [1.0 / 3_628_800.0, 1.0 / 39_916_800.0],
    ];
    let shifted = x * LOG2_E + SHIFTER;
    let rest = x - (shifted - SHIFTER) * LN_2;
    let power = f64x4::from_bits((shifted.to_bits() << MANTISSA_BITS) + 1_f64.to_bits());
    (power, rest + rest * rest * polynomial(rest, TAYLOR))
}

/// ln(2^k · (1 + s)/(1 − s)), for |s| up to about 0.2.
#[inline(always)]
fn ln_from_parts<S: Simd>(k: f64x4<S>, s: f64x4<S>) -> f64x4<S> {
    const ARTANH: [[f64; 2]; 4] = [
        [2.0, 2.0 / 3.0],
        [2.0 / 5.0, 2.0 / 7.0],
        [2.0 / 9.0, 2.0 / 11.0],
        [2.0 / 13.0, 2.0 / 15.0],
    ];
    k * LN_2 + s * polynomial(s * s, ARTANH)
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn four_at_once_agree_with_the_standard_library() {
        /// What the series leave out, and the rounding of k·ln 2 for the largest k.
        const RELATIVE: f64 = 2e-13;
        dispatch!(Level::new(), simd => for i in 0..4000 {
            let (x, splat) = (1e-21 * 1.0138_f64.powi(i), |x| f64x4::splat(simd, x));
            assert_close(splat(-x).exp()[0] / (-x).exp(), 1.0, RELATIVE);
            assert_close(splat(x).exp_m1()[0] / x.exp_m1(), 1.0, RELATIVE);
            for other in [1e-150, 0.0123, 0.75, 1.0, 1e150] {
                let error = LogOfRatio::new(splat(x), splat(other)).value()[0] - (x / other).ln();
                assert!(error.abs() < 3e-13, "{x} {other}");
            }
            for x in [x, x.exp()] {
                assert_close(splat(x).ln_1p()[0] / x.ln_1p(), 1.0, RELATIVE);
            }
        });
    }
}

//! The logarithm and the exponential of four numbers at once, to about 14 digits.
//!
//! They are written out because no SIMD library offers them on instructions chosen at run time.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::{Simd, f64x4, prelude::*, u64x4};

const MANTISSA_BITS: u32 = 52;
/// In a sum with this, a small whole number lands in the last bits.
const SHIFTER: f64 = (3_u64 << (MANTISSA_BITS - 1)) as f64;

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

/// e^(−z), for z ≥ 0.
#[inline(always)]
pub fn exp_of_minus<S: Simd>(z: f64x4<S>) -> f64x4<S> {
    /// The result is then 0 to 300 places, and still a normal number.
    const LARGEST: f64 = 700.0;
    const TAYLOR: [[f64; 2]; 6] = [
        [1.0, 1.0],
        [1.0 / 2.0, 1.0 / 6.0],
        [1.0 / 24.0, 1.0 / 120.0],
        [1.0 / 720.0, 1.0 / 5_040.0],
        [1.0 / 40_320.0, 1.0 / 362_880.0],
        [1.0 / 3_628_800.0, 1.0 / 39_916_800.0],
    ];
    // e^(−z) = 2^k · e^rest, with k whole and |rest| ≤ ln 2 / 2.
    let z = z.min(LARGEST);
    let shifted = z * -LOG2_E + SHIFTER;
    let rest = (shifted - SHIFTER) * -LN_2 - z;
    let power = f64x4::from_bits((shifted.to_bits() << MANTISSA_BITS) + 1_f64.to_bits());
    polynomial(rest, TAYLOR) * power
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
        const TWICE_ARTANH: [[f64; 2]; 4] = [
            [2.0, 2.0 / 3.0],
            [2.0 / 5.0, 2.0 / 7.0],
            [2.0 / 9.0, 2.0 / 11.0],
            [2.0 / 13.0, 2.0 / 15.0],
        ];
        self.k * LN_2 + self.s * polynomial(self.s * self.s, TWICE_ARTANH)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn they_agree_with_the_standard_librarys() {
        dispatch!(Level::new(), simd => for i in 0..2000 {
            let (x, splat) = (1e-9 * 1.0137_f64.powi(i), |x| f64x4::splat(simd, x));
            assert!((exp_of_minus(splat(x))[0] / (-x).exp() - 1.0).abs() < 2e-13, "{x}");
            for other in [1e-150, 0.0123, 0.75, 1.0, 1e150] {
                let error = LogOfRatio::new(splat(x), splat(other)).value()[0] - (x / other).ln();
                assert!(error.abs() < 3e-13, "{x} {other}");
            }
        });
    }
}

//! Numerical derivatives, for the few functions that have no formula to differentiate.

/// The derivative of `function` at `x`, by a central difference; 0 where there is none, as at 0.
pub fn slope_at(x: f64, function: impl Fn(f64) -> f64) -> f64 {
    /// The relative change in `x`. The error is of order its square, plus the function's own
    /// error over it, and a fitted tail is right to 1e-9.
    const STEP: f64 = 1e-4;
    let slope = (function(x * (1.0 + STEP)) - function(x * (1.0 - STEP))) / (2.0 * STEP * x);
    if slope.is_finite() { slope } else { 0.0 }
}

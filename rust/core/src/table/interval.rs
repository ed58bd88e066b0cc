//! One age interval: from its rate m, its width n and its `ax` to its probability of dying.

use crate::real::Real;

/// q = n·m / (1 + (n − a)·m). It is no probability once a·m ≥ 1.
#[inline(always)]
pub fn probability<R: Real>(m: R, n: R, a: R) -> R {
    n * m / ((n - a) * m + 1.0)
}

/// `probability` as the odds of dying against living, which need no division.
#[derive(Clone, Copy)]
pub struct Odds<R> {
    pub die: R,
    pub live: R,
}

impl<R: Real> Odds<R> {
    #[inline(always)]
    pub fn new(m: R, n: R, a: R, one: R) -> Self {
        Self {
            die: n * m,
            live: one - a * m,
        }
    }

    #[inline(always)]
    pub fn total(&self) -> R {
        self.die + self.live
    }
}

/// The derivatives of `probability` by m and by a.
#[inline]
pub fn probability_slopes(m: f64, n: f64, a: f64) -> (f64, f64) {
    let by_m = n / ((n - a) * m + 1.0).powi(2);
    (by_m, by_m * m * m)
}

/// The inverse of `probability`.
#[inline]
pub fn rate(q: f64, n: f64, a: f64) -> f64 {
    q / (n - (n - a) * q)
}

/// A closed interval's q and `ax`.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub q: f64,
    pub a: f64,
}

impl Interval {
    /// Whether `a` can serve with this rate. NaN cannot.
    #[inline]
    pub fn allows(m: f64, n: f64, a: f64) -> bool {
        (a >= 0.0) & (a <= n) & (probability(m, n, a) < 1.0)
    }

    /// With the `ax` given, or with a constant hazard where that would give no probability.
    #[inline]
    pub fn new(m: f64, n: f64, a: f64) -> Self {
        match Self::allows(m, n, a) {
            true => Self {
                q: probability(m, n, a),
                a,
            },
            false => Self::constant_hazard(m, n),
        }
    }

    pub fn constant_hazard(m: f64, n: f64) -> Self {
        let z = m * n;
        let q = -(-z).exp_m1();
        // a = 1/m − n(1 − q)/q, whose terms cancel as z nears 0.
        let a = if z < 1e-3 {
            n * (0.5 - z / 12.0)
        } else {
            1.0 / m - n * (1.0 - q) / q
        };
        Self { q, a }
    }

    /// ∂a/∂m under a constant hazard.
    pub fn constant_hazard_slope(m: f64, n: f64) -> f64 {
        let z = m * n;
        match z < 1e-3 {
            true => -n * n / 12.0,
            false => (n / (2.0 * (z / 2.0).sinh())).powi(2) - 1.0 / (m * m),
        }
    }
}

/// The years lived, under a constant hazard, by one who enters an interval.
pub fn years_lived(m: f64, n: f64) -> f64 {
    let Interval { q, a } = Interval::constant_hazard(m, n);
    n * (1.0 - q) + a * q
}

/// Takes an interval's deaths from `alive`, and returns them.
#[inline(always)]
pub fn survive<R: Real>(alive: &mut R, q: R, one: R) -> R {
    let deaths = *alive * q;
    *alive = *alive * (one - q);
    deaths
}

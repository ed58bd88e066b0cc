//! Four tables, read age by age and turned into deaths.

use fearless_simd::{Simd, f64x4, prelude::*, u64x4};

#[cfg(target_arch = "x86_64")]
use super::x86;
use super::{LANES, Lanes};
use crate::options::Kind;
use crate::table::ax::{Rule, Step};
use crate::table::interval::{self, Interval, survive};

/// A float that tables are stored in.
pub trait Element: Copy + Into<f64> + Send + Sync {
    /// Two ages of four tables, as a vector for each age.
    #[cfg(target_arch = "x86_64")]
    fn transpose(avx2: fearless_simd::Avx2, rows: [&[Self; 2]; LANES]) -> [[f64; LANES]; 2];
}

impl Element for f64 {
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn transpose(avx2: fearless_simd::Avx2, rows: [&[Self; 2]; LANES]) -> [[f64; LANES]; 2] {
        x86::transpose_f64(avx2, rows)
    }
}

impl Element for f32 {
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn transpose(avx2: fearless_simd::Avx2, rows: [&[Self; 2]; LANES]) -> [[f64; LANES]; 2] {
        x86::transpose_f32(avx2, rows)
    }
}

/// One side of the four pairs, on its way up the ages.
pub struct Side<'a, S: Simd, T, const KIND: u8> {
    simd: S,
    steps: &'a [Step],
    lanes: &'a Lanes<'a, T>,
    rows: [&'a [T]; LANES],
    has_ax: bool,
    alive: f64x4<S>,
    /// The bits of all that must not be negative, joined by OR: only the sign matters.
    pub signs: u64x4<S>,
}

impl<'a, S: Simd, T: Element, const KIND: u8> Side<'a, S, T, KIND> {
    const DX: bool = KIND == Kind::Dx as u8;
    const LX: bool = KIND == Kind::Lx as u8;
    const QX: bool = KIND == Kind::Qx as u8;

    #[inline(always)]
    pub fn new(simd: S, steps: &'a [Step], lanes: &'a Lanes<'a, T>) -> Self {
        let row = |k: usize| &lanes.values[k][..steps.len() + 1];
        let mut side = Self {
            simd,
            steps,
            lanes,
            rows: [row(0), row(1), row(2), row(3)],
            has_ax: lanes.ax.is_some(),
            alive: f64x4::splat(simd, 1.0),
            signs: u64x4::splat(simd, 0),
        };
        if Self::LX {
            side.alive = side.load(0);
        }
        side
    }

    /// An interval's deaths come from the survivors of the next.
    #[inline(always)]
    pub fn ahead(&self) -> usize {
        usize::from(Self::LX)
    }

    #[inline(always)]
    pub fn load(&self, i: usize) -> f64x4<S> {
        let [a, b, c, d] = self.rows;
        [a[i].into(), b[i].into(), c[i].into(), d[i].into()].simd_into(self.simd)
    }

    /// What so many `twos` of intervals need, from interval `start` on.
    #[inline(always)]
    pub fn in_twos(&self, start: usize, twos: usize) -> [&'a [[T; 2]]; LANES] {
        let part = |k: usize| &self.rows[k][start + self.ahead()..].as_chunks().0[..twos];
        [part(0), part(1), part(2), part(3)]
    }

    #[inline(always)]
    pub fn load_two(&self, rows: &[&[[T; 2]]; LANES], j: usize) -> [f64x4<S>; 2] {
        let [a, b, c, d] = [&rows[0][j], &rows[1][j], &rows[2][j], &rows[3][j]];
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.simd.level().as_avx2() {
            let [first, second] = T::transpose(avx2, [a, b, c, d]);
            return [first.simd_into(self.simd), second.simd_into(self.simd)];
        }
        let age = |i: usize| [a[i].into(), b[i].into(), c[i].into(), d[i].into()];
        [age(0).simd_into(self.simd), age(1).simd_into(self.simd)]
    }

    #[inline(always)]
    pub fn deaths(&mut self, i: usize, value: f64x4<S>) -> f64x4<S> {
        let one = f64x4::splat(self.simd, 1.0);
        let (deaths, low) = if Self::DX {
            (value, value)
        } else if Self::LX {
            let deaths = std::mem::replace(&mut self.alive, value) - value;
            (deaths, deaths)
        } else if Self::QX {
            (survive(&mut self.alive, value, one), value.min(one - value))
        } else {
            let q = self.probability(i, value);
            (survive(&mut self.alive, q, one), value)
        };
        self.signs |= low.to_bits();
        deaths
    }

    #[inline(always)]
    fn probability(&self, i: usize, m: f64x4<S>) -> f64x4<S> {
        let step = &self.steps[i];
        if let (Rule::Fixed(a), false) = (step.rule, self.has_ax) {
            let (n, a) = (
                f64x4::splat(self.simd, step.width),
                f64x4::splat(self.simd, a),
            );
            let q = interval::probability(m, n, a);
            if q.simd_lt(1.0).all_true() {
                return q;
            }
        }
        probabilities_by_lane(self.lanes, step, i).simd_into(self.simd)
    }

    /// The deaths from `Rules::to_age` on, summed in the order that the general path takes.
    #[inline(always)]
    fn later_deaths(&mut self) -> f64x4<S> {
        let [a, b, c, d] = self.lanes.values;
        let mut sum = f64x4::splat(self.simd, 0.0);
        for i in (self.steps.len()..a.len()).rev() {
            let deaths: f64x4<S> =
                [a[i].into(), b[i].into(), c[i].into(), d[i].into()].simd_into(self.simd);
            self.signs |= deaths.to_bits();
            sum += deaths;
        }
        sum
    }

    /// All who are left die in the last interval, but its value must be valid too.
    #[inline(always)]
    pub fn open_deaths(&mut self) -> f64x4<S> {
        let mut value = self.load(self.steps.len());
        self.signs |= value.to_bits();
        if Self::DX && self.lanes.values[0].len() > self.steps.len() + 1 {
            value = self.later_deaths();
        }
        if Self::QX {
            self.signs |= (f64x4::splat(self.simd, 1.0) - value).to_bits();
        }
        if let (false, Some(ax)) = (Self::DX || Self::LX || Self::QX, self.lanes.ax) {
            let wrong = |k: usize| {
                ax[k]
                    .get(self.steps.len())
                    .is_some_and(|&a| a < 0.0 || a.is_infinite())
            };
            let signs = [0, 1, 2, 3].map(|k| u64::from(wrong(k)) << 63);
            self.signs |= u64x4::simd_from(self.simd, signs);
        }
        if Self::DX || Self::LX {
            value
        } else {
            self.alive + value * 0.0
        }
    }
}

/// The intervals whose `ax` differs by table, or whose rate calls for a constant hazard.
#[inline(never)]
fn probabilities_by_lane<T: Element>(lanes: &Lanes<T>, step: &Step, i: usize) -> [f64; LANES] {
    std::array::from_fn(|k| {
        let (values, sex) = (lanes.values[k], lanes.sex[k]);
        let rate = |j: usize| values[j].into();
        let a = match lanes.ax.and_then(|ax| ax[k].get(i)) {
            Some(&a) if a < 0.0 || a > step.width => return f64::NAN,
            Some(&a) if !a.is_nan() => a,
            _ => step.ax(i, rate, sex).value,
        };
        if rate(i).is_finite() {
            Interval::new(rate(i), step.width, a).q
        } else {
            f64::NAN
        }
    })
}

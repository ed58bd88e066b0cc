//! Four tables, read age by age into the lanes of a vector.

use fearless_simd::{Simd, f64x4, prelude::*};

use super::LANES;
#[cfg(target_arch = "x86_64")]
use super::x86;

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

pub struct Rows<'a, S, T> {
    simd: S,
    tables: [&'a [T]; LANES],
}

impl<'a, S: Simd, T: Element> Rows<'a, S, T> {
    /// The first `len` rows of each table. With equal lengths, one check of bounds serves all.
    #[inline(always)]
    pub fn new(simd: S, tables: [&'a [T]; LANES], len: usize) -> Self {
        let [a, b, c, d] = tables;
        let tables = [&a[..len], &b[..len], &c[..len], &d[..len]];
        Self { simd, tables }
    }

    #[inline(always)]
    pub fn load(&self, i: usize) -> f64x4<S> {
        let [a, b, c, d] = self.tables;
        [a[i].into(), b[i].into(), c[i].into(), d[i].into()].simd_into(self.simd)
    }

    /// So many `twos` of rows from `start` on, for `load_two`.
    #[inline(always)]
    pub fn in_twos(&self, start: usize, twos: usize) -> [&'a [[T; 2]]; LANES] {
        let part = |k: usize| &self.tables[k][start..].as_chunks().0[..twos];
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
}

//! The loads that portable SIMD cannot express well.

use std::arch::x86_64::*;

use fearless_simd::{f64x2, f64x4, kernel, prelude::*};

kernel!(
    #[inline(always)]
    pub fn transpose_f64(avx2: Avx2, rows: [&[f64; 2]; 4]) -> [[f64; 4]; 2] {
        let load = |k: usize| -> __m128d { f64x2::load_array_ref(avx2, rows[k]).into() };
        let (even, odd) = (
            _mm256_setr_m128d(load(0), load(2)),
            _mm256_setr_m128d(load(1), load(3)),
        );
        let first = f64x4::simd_from(avx2, _mm256_unpacklo_pd(even, odd));
        let second = f64x4::simd_from(avx2, _mm256_unpackhi_pd(even, odd));
        [*first, *second]
    }
);

kernel!(
    #[inline(always)]
    pub fn transpose_f32(avx2: Avx2, rows: [&[f32; 2]; 4]) -> [[f64; 4]; 2] {
        let load = |j: usize, k: usize| _mm_setr_ps(rows[j][0], rows[j][1], rows[k][0], rows[k][1]);
        let (even, odd) = (_mm256_cvtps_pd(load(0, 2)), _mm256_cvtps_pd(load(1, 3)));
        let first = f64x4::simd_from(avx2, _mm256_unpacklo_pd(even, odd));
        let second = f64x4::simd_from(avx2, _mm256_unpackhi_pd(even, odd));
        [*first, *second]
    }
);

//! Helpers that make a plain loop fast: choosing the CPU's widest vectors, and prefetching.

/// The bytes that the CPU fetches from memory at once.
const CACHE_LINE: usize = 64;

/// `work`, compiled for AVX2 too, and run so where the CPU has it. It should be inlined.
///
/// The compiler neither reorders nor fuses arithmetic, so the result is the same either way.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = fearless_simd::Level::new().as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    work()
}

/// Whether a `test` holds of each value and the next. It does not stop early, and so is vectorised.
#[inline(always)]
pub fn all_neighbours(values: &[f64], test: impl Fn(f64, f64) -> bool) -> bool {
    let pairs = values.iter().zip(values.get(1..).unwrap_or_default());
    vectorized(|| pairs.fold(0, |failed, (&a, &b)| failed | u64::from(!test(a, b)))) == 0
}

/// A hint that these values will soon be read.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    for line in 0..size_of_val(values).div_ceil(CACHE_LINE) {
        let address = values.as_ptr().cast::<i8>().wrapping_add(line * CACHE_LINE);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has SSE, and a prefetch cannot fault.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(address);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }
}

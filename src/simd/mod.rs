//! Eight starts at a time, with the instruction set chosen when the program runs.
//!
//! Code that touches [`Lanes`] must be inlined into a `Simd::vectorize` call, which turns the
//! instruction set on; hence the many `#[inline(always)]`.

mod lanes;
pub mod math;

pub use fearless_simd::{Simd, SimdFloat as Narrow, f64x2 as Pair, f64x4 as Quad};
pub use lanes::{LANES, Lanes, Packed, Singles, Which, set_bits};

use fearless_simd::Level;

/// Work that is generic over the instruction set.
pub trait Task {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// Runs `task` with the widest instruction set at hand, or the one that `SFRCG_SIMD` caps it to.
pub fn dispatch<T: Task>(task: T) -> T::Output {
    let level = Level::new();
    #[cfg(target_arch = "x86_64")]
    {
        static CAP: std::sync::LazyLock<String> =
            std::sync::LazyLock::new(|| std::env::var("SFRCG_SIMD").unwrap_or_default());
        if let Some(simd) = level
            .as_avx512()
            .filter(|_| !["avx2", "sse2"].contains(&CAP.as_str()))
        {
            return task.run(simd);
        }
        if let Some(simd) = level.as_avx2().filter(|_| *CAP != "sse2") {
            return task.run(simd);
        }
        task.run(level.as_sse2().expect("x86-64 includes SSE2"))
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => task.run(simd))
}

/// Runs `work`, which must be inlined, with its plain loops compiled for that instruction set.
#[inline(always)]
pub fn widely<T>(work: impl FnOnce() -> T) -> T {
    struct Plain<F>(F);
    impl<T, F: FnOnce() -> T> Task for Plain<F> {
        type Output = T;
        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> T {
            simd.vectorize(self.0)
        }
    }
    dispatch(Plain(work))
}

/// Asks for the beginning of `value` to be brought into the cache, where the processor takes such a hint.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        const LINE_BYTES: usize = 64;
        /// A processor drops the hints past about this many that are pending.
        const MOST_LINES: usize = 24;
        let first = std::ptr::from_ref(value).cast::<i8>();
        for line in 0..(size_of::<T>() / LINE_BYTES).min(MOST_LINES) {
            // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(first.wrapping_add(line * LINE_BYTES)) };
        }
    }
}

/// The name of the instruction set that [`dispatch`] uses.
pub fn name() -> String {
    struct Name;
    impl Task for Name {
        type Output = String;
        fn run<S: Simd>(self, _: S) -> String {
            let name = std::any::type_name::<S>()
                .rsplit("::")
                .next()
                .unwrap_or_default();
            name.to_uppercase().replace("512", "-512")
        }
    }
    dispatch(Name)
}

#[test]
fn minimum_and_maximum_treat_nan_alike_on_every_processor() {
    use crate::method::Real;
    struct Extremes(f64, f64);
    impl Task for Extremes {
        type Output = [f64; 2];
        fn run<S: Simd>(self, simd: S) -> [f64; 2] {
            let lanes = Lanes::splat(simd, self.0);
            [lanes.min(self.1)[0], lanes.max(self.1)[0]]
        }
    }
    assert_eq!(dispatch(Extremes(2.0, 1.0)), [1.0, 2.0]);
    assert_eq!(dispatch(Extremes(f64::NAN, 1.0)), [1.0, 1.0]);
    assert!(
        dispatch(Extremes(1.0, f64::NAN))
            .iter()
            .all(|extreme| extreme.is_nan())
    );
}

//! Chooses the instruction set at run time.

use std::sync::atomic::{AtomicU8, Ordering};

use fearless_simd::{Level, Simd, SimdBase};

/// What the vector loops are compiled for. Results are the same on each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InstructionSet {
    /// Whatever the build targets.
    Baseline,
    /// AVX2 with fused multiply-add.
    Avx2,
    /// AVX-512, as of Ice Lake and Zen 4.
    Avx512,
}

static CAP: AtomicU8 = AtomicU8::new(InstructionSet::Avx512 as u8);

impl InstructionSet {
    /// Those that this machine has, narrowest first.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut, reason = "only x86 has a choice")]
        let mut sets = vec![Self::Baseline];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            sets.extend(Level::new().as_avx2().map(|_| Self::Avx2));
            sets.extend(Level::new().as_avx512().map(|_| Self::Avx512));
        }
        sets
    }

    /// From now on, every thread of the process uses nothing wider than this.
    pub fn cap(self) {
        CAP.store(self as u8, Ordering::Relaxed);
    }
}

/// Runs `body` compiled for the widest instruction set that the machine has.
///
/// Mark the closure, and all that it calls, `#[inline(always)]`: what is not inlined is compiled for
/// the baseline, where `mul_add` is a call.
#[inline(always)]
pub fn vectorised<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        let (level, cap) = (Level::new(), CAP.load(Ordering::Relaxed));
        if let Some(avx512) = level.as_avx512().filter(|_| cap >= InstructionSet::Avx512 as u8) {
            return avx512.vectorize(body);
        }
        if let Some(avx2) = level.as_avx2().filter(|_| cap >= InstructionSet::Avx2 as u8) {
            return avx2.vectorize(body);
        }
    }
    baseline(body)
}

/// The level for `fearless_simd::dispatch!`, for the few loops that are written with explicit vectors.
///
/// It is one of the three [`InstructionSet`]s, so that the optimiser can drop the macro's other arms.
#[inline(always)]
pub(crate) fn level() -> Level {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        let (level, cap) = (Level::new(), CAP.load(Ordering::Relaxed));
        if let Some(avx512) = level.as_avx512().filter(|_| cap >= InstructionSet::Avx512 as u8) {
            return Level::Avx512(avx512);
        }
        if let Some(avx2) = level.as_avx2().filter(|_| cap >= InstructionSet::Avx2 as u8) {
            return Level::Avx2(avx2);
        }
    }
    Level::baseline()
}

/// Whether only processors without fused multiply-add use these vectors, so that the size of the code
/// matters more than its speed.
pub(crate) const fn is_fallback<S: Simd>() -> bool {
    cfg!(any(target_arch = "x86", target_arch = "x86_64")) && S::f64s::LEN < 4
}

/// Asks for these values to be brought into the cache, without waiting for them.
#[inline(always)]
pub(crate) fn prefetch(values: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        fearless_simd::kernel!(
            #[inline(always)]
            fn lines(_sse2: Sse2, values: &[f64]) {
                for value in values.iter().step_by(8) {
                    _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast());
                }
            }
        );
        if let Some(sse2) = Level::baseline().as_sse2() {
            lines(sse2, values);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// Out of line, so that callers do not save registers for a path that they seldom take.
#[inline(never)]
fn baseline<R>(body: impl FnOnce() -> R) -> R {
    body()
}

/// Checks that `work` gives the same bits on every instruction set that the machine has.
#[cfg(test)]
pub(crate) fn assert_same_bits(what: &str, work: impl Fn() -> Vec<f64>) {
    // The cap belongs to the process, so two such checks must not overlap.
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    let run = |set: InstructionSet| {
        set.cap();
        work().into_iter().map(|x| (!x.is_nan()).then(|| x.to_bits())).collect::<Vec<_>>()
    };
    let results: Vec<_> = InstructionSet::available().into_iter().map(run).collect();
    assert!(results.iter().all(|result| *result == results[0]), "{what} depends on the hardware");
}

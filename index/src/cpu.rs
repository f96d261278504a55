//! Chooses at run time between portable code and the same code compiled for popcnt, BMI2 and AVX2,
//! so that a binary built for any x86-64 still gets them.

#![allow(unsafe_code)]

use std::sync::LazyLock;

/// What this processor can do. Only [`Cpu::detect`] grants the wider instructions.
#[derive(Debug, Clone, Copy)]
pub struct Cpu {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    wide: bool,
}

impl Cpu {
    pub const PORTABLE: Cpu = Cpu { wide: false };

    /// The best there is, unless `JXBW_PORTABLE` is set.
    #[inline]
    pub fn detect() -> Cpu {
        static WIDE: LazyLock<bool> =
            LazyLock::new(|| std::env::var_os("JXBW_PORTABLE").is_none() && has_wide_instructions());
        Cpu { wide: *WIDE }
    }

    /// Runs a kernel, which must be `#[inline(always)]` to be compiled both ways.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce(Cpu) -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.wide {
            // SAFETY: `wide` is set only once each of these features has been detected.
            return unsafe { run_wide(kernel) };
        }
        run_portable(kernel)
    }

    /// Where the set bit of this rank, from 0, lies. The word must have that many.
    #[inline(always)]
    pub fn select(self, word: u64, rank: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.wide {
            // SAFETY: `wide` is set only once BMI2 has been detected.
            return unsafe { std::arch::x86_64::_pdep_u64(1 << rank, word) }.trailing_zeros();
        }
        (0..rank).fold(word, |word, _| word & (word - 1)).trailing_zeros()
    }
}

#[inline(never)]
fn run_portable<R>(kernel: impl FnOnce(Cpu) -> R) -> R {
    kernel(Cpu::PORTABLE)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "popcnt,bmi1,bmi2,avx2")]
fn run_wide<R>(kernel: impl FnOnce(Cpu) -> R) -> R {
    kernel(Cpu { wide: true })
}

#[cfg(target_arch = "x86_64")]
fn has_wide_instructions() -> bool {
    is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("avx2")
}

#[cfg(not(target_arch = "x86_64"))]
fn has_wide_instructions() -> bool {
    false
}

//! Chooses at run time between portable code and the same code compiled for popcnt, BMI2 and AVX2,
//! so that a binary built for any x86-64 still gets them.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;

use std::sync::LazyLock;

/// What this processor can do. Only [`Cpu::detect`] grants the wider instructions.
#[derive(Debug, Clone, Copy)]
pub struct Cpu {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    wide: bool,
}

/// 64 bits in memory, or as a file has them. On x86-64 the two are the same eight bytes.
pub trait Word: Copy {
    fn value(self) -> u64;
}

impl Word for u64 {
    #[inline(always)]
    fn value(self) -> u64 {
        self
    }
}

impl Word for [u8; 8] {
    #[inline(always)]
    fn value(self) -> u64 {
        u64::from_le_bytes(self)
    }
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

    /// Unpacks as many groups of eight values, of `width` bits each, as vector instructions can, and
    /// returns how many that is. They leave the groups that lie too near the end of `bytes` for a load.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn unpack_groups(self, bytes: &[u8], width: u32, groups: &mut [[u32; 8]]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self.wide && width <= 25 {
            // SAFETY: `wide` is set only once AVX2 has been detected.
            return unsafe { avx2::unpack(bytes, width, groups) };
        }
        0
    }

    /// A bit for each value that is less than `len` past `start`, if there are vector instructions for that.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn within(self, values: &[u32; 64], start: u32, len: u32) -> Option<u64> {
        #[cfg(target_arch = "x86_64")]
        if self.wide {
            // SAFETY: `wide` is set only once AVX2 has been detected.
            return Some(unsafe { avx2::within(values, start, len) });
        }
        None
    }

    /// The bit that each of some numbers has among `words`, whose lowest stands for `first`, if there are
    /// vector instructions for that. A number outside them has a clear one.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn bits_of(self, numbers: &[u32; 8], words: &[impl Word], first: u32) -> Option<u8> {
        #[cfg(target_arch = "x86_64")]
        if self.wide {
            // SAFETY: `wide` is set only once AVX2 has been detected.
            return Some(unsafe { avx2::bits_of(numbers, words, first) });
        }
        None
    }

    /// The values at some indexes, of which only the three lowest bits count.
    #[inline(always)]
    pub fn permute(self, values: &[u32; 8], indexes: &[u32; 8]) -> [u32; 8] {
        #[cfg(target_arch = "x86_64")]
        if self.wide {
            // SAFETY: `wide` is set only once AVX2 has been detected.
            return unsafe { avx2::permute(values, indexes) };
        }
        indexes.map(|index| values[index as usize % 8])
    }
}

/// Starts to load a byte into the cache, and does not wait for it.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn prefetch(byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and the address is that of a reference.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(byte).cast());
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

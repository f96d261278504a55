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
            return unsafe { unpack_avx2(bytes, width, groups) };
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
            return Some(unsafe { within_avx2(values, start, len) });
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
            return Some(unsafe { bits_of_avx2(numbers, words, first) });
        }
        None
    }

    /// The values at some indexes, of which only the three lowest bits count.
    #[inline(always)]
    pub fn permute(self, values: &[u32; 8], indexes: &[u32; 8]) -> [u32; 8] {
        #[cfg(target_arch = "x86_64")]
        if self.wide {
            use std::arch::x86_64::{__m256i, _mm256_permutevar8x32_epi32 as permute};
            use std::mem::transmute;
            // SAFETY: `wide` is set only once AVX2 has been detected, and any 32 bytes are of both types.
            return unsafe {
                let [values, indexes] = transmute::<[[u32; 8]; 2], [__m256i; 2]>([*values, *indexes]);
                transmute::<__m256i, [u32; 8]>(permute(values, indexes))
            };
        }
        indexes.map(|index| values[index as usize % 8])
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn bits_of_avx2(numbers: &[u32; 8], words: &[impl Word], first: u32) -> u8 {
    use std::arch::x86_64::*;

    // SAFETY: `numbers` has 32 bytes.
    let numbers = unsafe { _mm256_loadu_si256(numbers.as_ptr().cast()) };
    let bits = _mm256_sub_epi32(numbers, _mm256_set1_epi32(first as i32));
    let (halves, len) = (_mm256_srli_epi32::<5>(bits), (size_of_val(words) / 4).min(1 << 27));
    let inside = _mm256_cmpgt_epi32(_mm256_set1_epi32(len as i32), halves);
    // SAFETY: only those lanes are loaded whose four bytes lie inside `words`.
    let held = unsafe {
        _mm256_mask_i32gather_epi32::<4>(_mm256_setzero_si256(), words.as_ptr().cast(), halves, inside)
    };
    let on_top = _mm256_sllv_epi32(held, _mm256_andnot_si256(bits, _mm256_set1_epi32(31)));
    _mm256_movemask_ps(_mm256_castsi256_ps(on_top)) as u8
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn within_avx2(values: &[u32; 64], start: u32, len: u32) -> u64 {
    use std::arch::x86_64::*;

    // AVX2 compares only signed numbers, which sort as unsigned ones do once their top bits are flipped.
    let (start, len) = (_mm256_set1_epi32(start as i32 ^ i32::MIN), _mm256_set1_epi32(len as i32 ^ i32::MIN));
    let mut word = 0;
    for (index, group) in values.as_chunks::<8>().0.iter().enumerate() {
        // SAFETY: `group` has 32 bytes.
        let group = unsafe { _mm256_loadu_si256(group.as_ptr().cast()) };
        let inside = _mm256_cmpgt_epi32(len, _mm256_sub_epi32(group, start));
        word |= (_mm256_movemask_ps(_mm256_castsi256_ps(inside)) as u64) << (8 * index);
    }
    word
}

/// Shuffles the four bytes that hold each value into its lane, then shifts and masks them. A value and
/// the seven bits that may come before it must fit those bytes.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn unpack_avx2(bytes: &[u8], width: u32, groups: &mut [[u32; 8]]) -> usize {
    use std::arch::x86_64::*;

    // A shuffle keeps to each half of a register, so the upper half is loaded from the fifth value's byte.
    let (step, upper) = (width as usize, width as usize / 2);
    let lanes =
        _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3), _mm256_set1_epi32(width as i32));
    let positions =
        _mm256_add_epi32(lanes, _mm256_set_m128i(_mm_set1_epi32(width as i32 % 2 * 4), _mm_setzero_si128()));
    let first_bytes = _mm256_mullo_epi32(_mm256_srli_epi32::<3>(positions), _mm256_set1_epi32(0x0101_0101));
    let shuffle = _mm256_add_epi32(first_bytes, _mm256_set1_epi32(0x0302_0100));
    let (shifts, mask) =
        (_mm256_and_si256(positions, _mm256_set1_epi32(7)), _mm256_set1_epi32((1 << width) - 1));
    for (done, group) in groups.iter_mut().enumerate() {
        let Some(packed) = bytes.get(done * step..done * step + upper + 16) else { return done };
        // SAFETY: `packed` has 16 bytes from its start and from `upper`, and `group` has 32.
        unsafe {
            let halves = _mm256_loadu2_m128i(packed[upper..].as_ptr().cast(), packed.as_ptr().cast());
            let values =
                _mm256_and_si256(_mm256_srlv_epi32(_mm256_shuffle_epi8(halves, shuffle), shifts), mask);
            _mm256_storeu_si256(group.as_mut_ptr().cast(), values);
        }
    }
    groups.len()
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

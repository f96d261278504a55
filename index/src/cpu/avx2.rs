//! The steps of kernels that no compiler finds by itself, in AVX2. [`Cpu`](super::Cpu) says what each does.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::Word;

#[target_feature(enable = "avx2")]
#[inline]
pub fn permute(values: &[u32; 8], indexes: &[u32; 8]) -> [u32; 8] {
    // SAFETY: any 32 bytes are of both types.
    unsafe {
        let [values, indexes] = transmute::<[[u32; 8]; 2], [__m256i; 2]>([*values, *indexes]);
        transmute::<__m256i, [u32; 8]>(_mm256_permutevar8x32_epi32(values, indexes))
    }
}

#[target_feature(enable = "avx2")]
#[inline]
pub fn bits_of(numbers: &[u32; 8], words: &[impl Word], first: u32) -> u8 {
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

#[target_feature(enable = "avx2")]
#[inline]
pub fn within(values: &[u32; 64], start: u32, len: u32) -> u64 {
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
#[target_feature(enable = "avx2")]
#[inline]
pub fn unpack(bytes: &[u8], width: u32, groups: &mut [[u32; 8]]) -> usize {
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

//! A dense list as bits. Its words are aligned to multiples of 64 numbers, so that bitmaps
//! intersect word by word.

use std::ops::Range;

use super::END;
use super::bits::{PADDING, put_bits, word_at};
use super::kernels;
use crate::cpu::Cpu;

/// How many words an intersection takes at once while it finds nothing.
const STRIDE: usize = 8;

pub fn encoded_len(first: u32, last: u32) -> usize {
    8 * (last / 64 - first / 64 + 1) as usize
}

pub fn encode(values: &[u32], out: &mut Vec<u8>) {
    let base = values[0] / 64 * 64;
    let len = encoded_len(values[0], values[values.len() - 1]);
    put_bits(values.iter().map(|value| (value - base) as usize), len, out);
}

#[derive(Clone, Copy)]
pub struct Bitmap<'a> {
    bytes: &'a [u8],
    first_word: u32,
}

impl<'a> Bitmap<'a> {
    /// Reads a padded body whose least member is `first`.
    pub fn new(padded: &'a [u8], first: u32) -> Bitmap<'a> {
        Bitmap { bytes: &padded[..padded.len().saturating_sub(PADDING)], first_word: first / 64 }
    }

    /// How many numbers its words cover.
    pub fn span(&self) -> u64 {
        8 * self.bytes.len() as u64
    }

    /// The last number that its words cover.
    pub fn bound(&self) -> u32 {
        (self.end_word() - 1) * 64 + 63
    }

    /// The first member from `target` on, which must not lie before the first word.
    #[inline]
    pub fn next(&self, target: u32) -> u32 {
        let (mut index, end) = (target / 64, self.end_word());
        let mut word = self.word(index) & u64::MAX << (target % 64);
        while word == 0 {
            index += 1;
            if index >= end {
                return END;
            }
            word = self.word(index);
        }
        index * 64 + word.trailing_zeros()
    }

    /// Keeps those of some numbers that are members, or else those that are not.
    pub fn sift(&self, numbers: &mut Vec<u32>, wanted: bool) {
        kernels::sift(numbers, self.bytes.as_chunks().0, 64 * self.first_word, wanted, Cpu::detect());
    }

    /// Puts `mark` in the slot of each member, where `slots` are for the numbers from `start` on.
    pub fn mark_members(&self, start: u32, slots: &mut [u32], mark: u32, cpu: Cpu) {
        cpu.run(
            #[inline(always)]
            |_| {
                for (number, slots) in (start as usize..).step_by(32).zip(slots.chunks_mut(32)) {
                    let index = (number / 64) as u32;
                    let words = u128::from(self.word(index + 1)) << 64 | u128::from(self.word(index));
                    let bits = (words >> (number % 64)) as u32;
                    for (bit, slot) in (0..32).zip(slots) {
                        *slot = if bits >> bit & 1 == 1 { mark } else { *slot };
                    }
                }
            },
        )
    }

    /// Each word, after its index among all words from zero.
    #[inline]
    pub fn words(self) -> impl Iterator<Item = (u32, u64)> {
        (self.first_word..).zip(self.bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)))
    }

    #[inline(always)]
    fn end_word(&self) -> u32 {
        self.first_word + (self.bytes.len() / 8) as u32
    }

    /// The word for the numbers from `64 * index`, which is zero outside the bitmap.
    #[inline(always)]
    fn word(&self, index: u32) -> u64 {
        word_at(self.bytes, 8 * index.wrapping_sub(self.first_word) as usize)
    }
}

/// The first number in `target..limit` that is in every bitmap. If there is none, a number from
/// `limit` on that comes no later than the next.
#[inline]
pub fn first_common(bitmaps: &[Bitmap], target: u32, limit: u32, cpu: Cpu) -> u32 {
    let word = common_word(bitmaps, target / 64) >> (target % 64);
    if word != 0 {
        return target + word.trailing_zeros();
    }
    cpu.run(
        #[inline(always)]
        |_| scan(bitmaps, target / 64 + 1, limit),
    )
}

/// The intersection of one or more, as [`Bitmap::words`].
#[inline]
pub fn common_words(bitmaps: &[Bitmap]) -> impl Iterator<Item = (u32, u64)> {
    let overlap = overlap(bitmaps);
    let mut words = vec![u64::MAX; overlap.len()];
    for bitmap in bitmaps {
        let stored = bitmap.bytes.as_chunks().0.get((overlap.start - bitmap.first_word) as usize..);
        kernels::intersect(&mut words, stored.unwrap_or_default(), Cpu::detect());
    }
    overlap.zip(words)
}

/// The indexes of the words that all the bitmaps have.
#[inline(always)]
fn overlap(bitmaps: &[Bitmap]) -> Range<u32> {
    bitmaps.iter().fold(0..u32::MAX, |all, one| all.start.max(one.first_word)..all.end.min(one.end_word()))
}

#[inline(always)]
fn common_word(bitmaps: &[Bitmap], index: u32) -> u64 {
    bitmaps.iter().fold(u64::MAX, |word, bitmap| word & bitmap.word(index))
}

#[inline(always)]
fn scan(bitmaps: &[Bitmap], mut index: u32, limit: u32) -> u32 {
    let Range { start, end } = overlap(bitmaps);
    index = index.max(start);
    while index < end {
        if index * 64 >= limit {
            return index * 64;
        }
        let mut words = [u64::MAX; STRIDE];
        if end - index >= STRIDE as u32 {
            for bitmap in bitmaps {
                let bytes = &bitmap.bytes[8 * (index - bitmap.first_word) as usize..][..8 * STRIDE];
                for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
                    *word &= u64::from_le_bytes(*bytes);
                }
            }
        } else {
            words = std::array::from_fn(|offset| common_word(bitmaps, index + offset as u32));
        }
        if words.iter().fold(0, |any, word| any | word) != 0 {
            let offset = words.iter().take_while(|&&word| word == 0).count();
            return (index + offset as u32) * 64 + words[offset].trailing_zeros();
        }
        index += STRIDE as u32;
    }
    END
}

//! A set of numbers below a bound, as bits in memory.

use std::ops::Range;

use super::END;
use super::kernels;
use crate::cpu::Cpu;

/// Inserting a number that lies past the last word does nothing.
#[derive(Default)]
pub struct BitSet {
    pub words: Vec<u64>,
}

impl BitSet {
    /// An empty set with room for the numbers up to `greatest`.
    pub fn up_to(greatest: u32) -> BitSet {
        BitSet { words: vec![0; greatest as usize / 64 + 1] }
    }

    #[inline(always)]
    pub fn contains(&self, number: u32) -> bool {
        self.words.get(number as usize / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Keeps those of some numbers that are members, or else those that are not.
    pub fn sift(&self, numbers: &mut Vec<u32>, wanted: bool) {
        kernels::sift(numbers, &self.words, 0, wanted, Cpu::detect());
    }

    /// How many members there are.
    pub fn count(&self) -> u32 {
        kernels::count_ones(&self.words, Cpu::detect())
    }

    /// The first member in `target..limit`. If there is none, a number from `limit` on that comes no
    /// later than the next member.
    #[inline]
    pub fn seek(&self, target: u32, limit: u32) -> u32 {
        let (mut index, mut wanted) = (target / 64, u64::MAX << (target % 64));
        while let Some(word) = self.words.get(index as usize) {
            if word & wanted != 0 {
                return index * 64 + (word & wanted).trailing_zeros();
            }
            (index, wanted) = (index + 1, u64::MAX);
            if index * 64 >= limit {
                return index * 64;
            }
        }
        END
    }

    #[inline(always)]
    pub fn insert(&mut self, number: u32) {
        self.insert_word(number / 64, 1 << (number % 64));
    }

    pub fn insert_all(&mut self, numbers: &[u32]) {
        numbers.iter().for_each(|&number| self.insert(number));
    }

    /// Adds the set bits of `word`, which stands for the numbers from `64 * index`.
    #[inline(always)]
    pub fn insert_word(&mut self, index: u32, word: u64) {
        if let Some(held) = self.words.get_mut(index as usize) {
            *held |= word;
        }
    }

    /// The run must not be empty.
    #[inline]
    pub fn insert_run(&mut self, run: Range<u32>) {
        let (first, last) = (run.start / 64, (run.end - 1) / 64);
        let mut word = u64::MAX << (run.start % 64);
        for index in first..last.min(self.words.len() as u32) {
            self.insert_word(index, word);
            word = u64::MAX;
        }
        self.insert_word(last, word & u64::MAX >> (63 - (run.end - 1) % 64));
    }
}

/// Calls `visit` with each number of a word that stands for those from `64 * index`.
#[inline(always)]
pub fn for_each_bit(index: u32, mut word: u64, mut visit: impl FnMut(u32)) {
    while word != 0 {
        visit(64 * index + word.trailing_zeros());
        word &= word - 1;
    }
}

/// Appends the numbers of some words, each given after its index.
#[inline]
pub fn append_bits(words: impl Iterator<Item = (u32, u64)>, out: &mut Vec<u32>) {
    kernels::expand(words, out, Cpu::detect())
}

//! The inner loops of a search that work on many numbers at once. Each is compiled twice: for AVX2,
//! and for whatever the target always has, such as SSE2 or NEON.

use std::num::NonZeroU32;
use std::ops::Range;

use crate::cpu::{Cpu, Word};

/// A word with more set bits than this is read out a byte at a time, and not bit by bit.
const DENSE_WORD: u32 = 12;
/// The room that [`spread`] needs.
pub const SPREAD: usize = 64 + 8;

/// Where the set bits of each byte lie, and then zeros.
static SET_BITS: [[u32; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut rest, mut found) = (byte, 0);
        while rest != 0 {
            table[byte][found] = rest.trailing_zeros();
            (rest, found) = (rest & (rest - 1), found + 1);
        }
        byte += 1;
    }
    table
};

/// How many bits are set.
pub fn count_ones(words: &[u64], cpu: Cpu) -> u32 {
    cpu.run(
        #[inline(always)]
        |_| words.iter().map(|word| word.count_ones()).sum(),
    )
}

/// Clears the bits of `words` that are clear in as many stored ones.
pub fn intersect(words: &mut [u64], stored: &[[u8; 8]], cpu: Cpu) {
    cpu.run(
        #[inline(always)]
        |_| words.iter_mut().zip(stored).for_each(|(word, stored)| *word &= u64::from_le_bytes(*stored)),
    )
}

/// Keeps the numbers whose bits are set, or else those whose bits are not. The lowest bit of `words` stands
/// for `first`.
pub fn sift(numbers: &mut Vec<u32>, words: &[impl Word], first: u32, wanted: bool, cpu: Cpu) {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let (slots, mut done, mut kept) = (&mut numbers[..], 0, 0);
            while let Some(&group) = slots[done..].first_chunk::<8>()
                && let Some(held) = cpu.bits_of(&group, words, first)
            {
                let chosen = if wanted { held } else { !held };
                slots[kept..][..8].copy_from_slice(&cpu.permute(&group, &SET_BITS[usize::from(chosen)]));
                (done, kept) = (done + 8, kept + chosen.count_ones() as usize);
            }
            for index in done..slots.len() {
                let (number, bit) = (slots[index], slots[index].wrapping_sub(first));
                let word = words.get(bit as usize / 64).map_or(0, |word| word.value());
                slots[kept] = number;
                kept += usize::from((word >> (bit % 64) & 1 == 1) == wanted);
            }
            numbers.truncate(kept);
        },
    )
}

/// Sets a bit for each value that lies in `wanted`, and clears the others. Each word takes 64 values.
pub fn select(values: &[[u32; 64]], wanted: Range<u32>, words: &mut [u64], cpu: Cpu) {
    let (start, len) = (wanted.start, wanted.len() as u32);
    cpu.run(
        #[inline(always)]
        |cpu| {
            for (word, values) in words.iter_mut().zip(values) {
                *word = cpu.within(values, start, len).unwrap_or_else(|| within(values, start, len));
            }
        },
    )
}

/// Compares into bytes, which SSE2 and NEON can, and gathers eight of those by one multiplication.
#[inline(always)]
fn within(values: &[u32; 64], start: u32, len: u32) -> u64 {
    let flags = values.map(|value| u8::from(value.wrapping_sub(start) < len));
    let gather = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rfold(0, |word, flags| word << 8 | gather(flags))
}

/// Appends the numbers of some words, each given after its index.
#[inline]
pub fn expand(words: impl Iterator<Item = (u32, u64)>, out: &mut Vec<u32>, cpu: Cpu) {
    cpu.run(
        #[inline(always)]
        |_| {
            for (index, mut word) in words.filter(|&(_, word)| word != 0) {
                if word.count_ones() > DENSE_WORD {
                    let mut numbers = [0; SPREAD];
                    let len = spread(64 * index, word, &mut numbers);
                    out.extend_from_slice(&numbers[..len]);
                    continue;
                }
                out.extend((0..word.count_ones()).map(|_| {
                    let bit = word.trailing_zeros();
                    word &= word - 1;
                    64 * index + bit
                }));
            }
        },
    )
}

/// Writes the numbers of a word whose lowest bit stands for `first`, and returns how many they are. It
/// writes eight for each byte, and lets the next byte overwrite those that are too many.
#[inline(always)]
pub fn spread(first: u32, word: u64, numbers: &mut [u32; SPREAD]) -> usize {
    let mut len = 0;
    for (index, byte) in (0..8).zip(word.to_le_bytes()) {
        let bits = SET_BITS[usize::from(byte)].map(|bit| first + 8 * index + bit);
        numbers[len % 64..][..8].copy_from_slice(&bits);
        len += byte.count_ones() as usize;
    }
    len
}

/// Divides numbers below `u32::MAX`, by a multiplication in two halves that vector instructions can do.
#[inline(always)]
pub fn divide(numbers: &mut [u32], divisor: NonZeroU32) {
    let inverse = u64::MAX / u64::from(divisor.get());
    for number in numbers {
        let next = u64::from(number.wrapping_add(1));
        *number = ((next * (inverse >> 32) + ((next * (inverse & 0xFFFF_FFFF)) >> 32)) >> 32) as u32;
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::codec::bits::{BATCH, PADDING, mask, pack};
    use crate::codec::unpack::unpack;

    fn processors() -> [Cpu; 2] {
        [Cpu::PORTABLE, Cpu::detect()]
    }

    /// Words of every density.
    fn words(rng: &mut Rng, len: usize) -> Vec<u64> {
        let mut word = |ones: u32| (0..64).fold(0, |word, _| word << 1 | u64::from(rng.u32(..64) < ones));
        (0..len).map(|index| word(index as u32 * 7 % 65)).collect()
    }

    fn numbers(words: &[u64]) -> Vec<u32> {
        (0..64 * words.len() as u32).filter(|n| words[*n as usize / 64] >> (n % 64) & 1 == 1).collect()
    }

    #[test]
    fn bits_are_counted_intersected_and_expanded_as_by_plain_loops() {
        let mut rng = Rng::with_seed(0);
        for (len, cpu) in (0..80).flat_map(|len| processors().map(|cpu| (len, cpu))) {
            let (mut these, those) = (words(&mut rng, len), words(&mut rng, len));
            let (mut expected, mut found) = (numbers(&these), Vec::new());
            assert_eq!(count_ones(&these, cpu) as usize, expected.len());
            expand((0..).zip(these.iter().copied()), &mut found, cpu);
            assert_eq!(found, expected);

            intersect(&mut these, &Vec::from_iter(those.iter().map(|word| word.to_le_bytes())), cpu);
            let others = numbers(&those);
            expected.retain(|number| others.binary_search(number).is_ok());
            assert_eq!(numbers(&these), expected);
        }
    }

    #[test]
    fn numbers_are_sifted_as_by_a_plain_loop() {
        let mut rng = Rng::with_seed(0);
        for (len, cpu) in (0..40).flat_map(|len| processors().map(|cpu| (len, cpu))) {
            let (words, first, wanted) = (words(&mut rng, len), 64 * rng.u32(..3), rng.bool());
            let all: Vec<u32> = (0..3000).chain([1 << 31, u32::MAX - 1]).filter(|_| rng.bool()).collect();
            let members: Vec<u32> = numbers(&words).iter().map(|number| first + number).collect();
            let expected = Vec::from_iter(all.iter().copied().filter(|n| members.contains(n) == wanted));

            let (mut in_memory, mut stored) = (all.clone(), all);
            sift(&mut in_memory, &words, first, wanted, cpu);
            sift(
                &mut stored,
                &Vec::from_iter(words.iter().map(|word| word.to_le_bytes())),
                first,
                wanted,
                cpu,
            );
            assert_eq!((&in_memory, &stored), (&expected, &expected));
        }
    }

    #[test]
    fn values_are_selected_as_by_a_plain_loop() {
        let edges = [0, 1, 2, 1000, (1 << 31) - 1, 1 << 31, u32::MAX - 1, u32::MAX];
        let mut rng = Rng::with_seed(0);
        for wanted in edges.into_iter().flat_map(|start| edges.map(|end| start..end)) {
            let values: Vec<u32> = (0..192).map(|_| rng.choice(edges).unwrap()).collect();
            let expected = Vec::from_iter((0..192).filter(|&n| wanted.contains(&values[n as usize])));
            for cpu in processors() {
                let mut words = [u64::MAX; 3];
                select(values.as_chunks().0, wanted.clone(), &mut words, cpu);
                assert_eq!(numbers(&words), expected, "{wanted:?}");
            }
        }
    }

    #[test]
    fn numbers_are_divided_as_by_a_plain_loop() {
        for divisor in (1..200).chain([1 << 31, u32::MAX]).filter_map(NonZeroU32::new) {
            let mut numbers = Vec::from_iter((0..400).chain(u32::MAX - 400..u32::MAX));
            let expected = Vec::from_iter(numbers.iter().map(|&number| number / divisor));
            Cpu::detect().run(|_| divide(&mut numbers, divisor));
            assert_eq!(numbers, expected);
        }
    }

    #[test]
    fn every_width_is_unpacked_as_it_was_packed() {
        let mut rng = Rng::with_seed(0);
        for (width, padding) in (0..=32).flat_map(|width| [(width, PADDING), (width, 64)]) {
            let values: [u32; BATCH] = std::array::from_fn(|_| (rng.u64(..) & mask(width)) as u32);
            let mut bytes = Vec::new();
            pack(values.into_iter(), width, &mut bytes);
            bytes.resize(bytes.len() + padding, 0xFF);
            for cpu in processors() {
                let mut found = [u32::MAX; BATCH];
                unpack(&bytes, width, &mut found, cpu);
                assert_eq!(found, values, "width {width}");
            }
        }
    }
}

//! Elias-Fano: an ascending sequence as packed low bits and, in unary, the buckets of its high bits.
//! A table of skips lets a seek land near any bucket.

use super::END;
use super::bits::{
    BATCH, WINDOW, bits_at, mask, pack, put_bits, put_varint, take_varint, varint_len, word_at,
};
use super::kernels::{SPREAD, spread};
use super::lanes::LANES;
use super::unpack::unpack;
use crate::cpu::Cpu;

/// How many buckets lie between skips.
const SKIP: u32 = 128;
/// So many buckets mostly lie within one read of the high bits.
const NEAR: u32 = 24;
/// The buckets between two skips mostly lie within so many words.
const LEAP_WORDS: usize = 5;

/// The sizes that follow from a sequence's length and the distance between its ends.
struct Shape {
    low_width: u32,
    skips: usize,
    low_bytes: usize,
    high_bytes: usize,
}

impl Shape {
    #[inline]
    fn new(len: u32, span: u32) -> Shape {
        let low_width = (span / len.max(1)).max(1).ilog2();
        let last_bucket = span >> low_width;
        Shape {
            low_width,
            skips: (last_bucket / SKIP) as usize,
            low_bytes: (len as usize * low_width as usize).div_ceil(8),
            high_bytes: (len as usize + last_bucket as usize).div_ceil(8),
        }
    }
}

pub fn encoded_len(len: u32, span: u32) -> usize {
    let shape = Shape::new(len, span);
    varint_len(span) + 4 * shape.skips + shape.low_bytes + shape.high_bytes
}

/// Appends `values` as distances from the first, which the reader is told, as it is their number.
pub fn encode(values: &[u32], out: &mut Vec<u8>) {
    let first = values[0];
    let span = values[values.len() - 1] - first;
    let shape = Shape::new(values.len() as u32, span);
    let bucket = |value: u32| (value - first) >> shape.low_width;
    put_varint(span.into(), out);
    let mut before = 0;
    for skip in 1..=shape.skips as u32 {
        before += values[before..].iter().take_while(|&&value| bucket(value) < skip * SKIP).count();
        out.extend((before as u32).to_le_bytes());
    }
    pack(values.iter().map(|value| value - first), shape.low_width, out);
    let ones = values.iter().enumerate().map(|(index, &value)| index + bucket(value) as usize);
    put_bits(ones, shape.high_bytes, out);
}

/// A reader that only moves forward. It starts on the first value.
#[derive(Clone)]
pub struct EliasFano<'a> {
    /// The skips, the low bits and the high bits, then padding.
    bytes: &'a [u8],
    /// Where the low and the high bits start, in bits.
    lows: usize,
    highs: usize,
    first: u32,
    len: u32,
    span: u32,
    low_width: u32,
    index: u32,
    bucket: u32,
}

impl<'a> EliasFano<'a> {
    #[inline]
    pub fn new(mut bytes: &'a [u8], first: u32, len: u32) -> EliasFano<'a> {
        let span = take_varint(&mut bytes) as u32;
        let Shape { low_width, skips, low_bytes, .. } = Shape::new(len, span);
        let (lows, highs) = (32 * skips, 32 * skips + 8 * low_bytes);
        EliasFano { bytes, lows, highs, first, len, span, low_width, index: 0, bucket: 0 }
    }

    /// Calls `visit` with every value from the first, wherever the reader stands, a batch at a time.
    pub fn for_each_batch(&self, cpu: Cpu, visit: &mut dyn FnMut(&[u32])) {
        let EliasFano { bytes, lows, highs, first, len, low_width, .. } = *self;
        cpu.run(
            #[inline(always)]
            move |cpu| {
                // Where the next `held` ones lie among the high bits, which are read up to `start`.
                let (mut ones, mut held, mut start) = ([0; BATCH + SPREAD], 0, 0);
                let mut batch = [0; BATCH];
                for index in (0..len).step_by(BATCH) {
                    let count = BATCH.min((len - index) as usize);
                    while let Some(room) =
                        ones[held..].first_chunk_mut().filter(|_| held < count && start < 8 * bytes.len())
                    {
                        held += spread(start as u32, word_at(bytes, (highs + start) / 8), room);
                        start += 64;
                    }
                    let lows = bytes.get((lows + index as usize * low_width as usize) / 8..);
                    unpack(lows.unwrap_or_default(), low_width, &mut batch, cpu);
                    for ((at, value), one) in (0..BATCH as u32).zip(&mut batch).zip(&ones) {
                        let bucket = one.wrapping_sub(index).wrapping_sub(at);
                        *value = value.wrapping_add(first).wrapping_add(bucket << low_width);
                    }
                    ones.copy_within(BATCH..BATCH + 64, 0);
                    held = held.saturating_sub(BATCH);
                    visit(&batch[..count]);
                }
            },
        )
    }

    pub fn last(&self) -> u32 {
        self.first + self.span
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    /// Moves to the first value of at least `target`, which must be past the current value.
    /// Returns it, or [`END`], and its index.
    #[inline(always)]
    pub fn advance(&mut self, target: u32, cpu: Cpu) -> (u32, u32) {
        let distance = target - self.first;
        if distance > self.span {
            return (END, 0);
        }
        let mut bucket = distance >> self.low_width;
        let mut index = if bucket > self.bucket + NEAR
            && let Some(index) = self.leap_to(bucket, cpu)
        {
            index
        } else {
            self.walk_to(bucket, cpu)
        };
        let lanes = &LANES[self.low_width as usize % LANES.len()];
        loop {
            // No zero ends the last bucket.
            let most = lanes.len.min(self.len.saturating_sub(index));
            let members = self.highs_at(index, bucket).trailing_ones().min(most);
            let below = lanes.count_below(self.lows_at(index), members, distance);
            index += below;
            if below < lanes.len {
                break;
            }
        }
        while bucket <= self.span >> self.low_width {
            let zeros = self.highs_at(index, bucket).trailing_zeros();
            bucket += zeros.min(WINDOW);
            if zeros < WINDOW {
                (self.index, self.bucket) = (index, bucket);
                let found = bucket << self.low_width | (self.lows_at(index) & mask(self.low_width)) as u32;
                return (self.first + found.max(distance), index);
            }
        }
        (END, 0)
    }

    /// The index of the next value that lies in the bucket `wanted` or a later one.
    #[inline(always)]
    fn walk_to(&self, wanted: u32, cpu: Cpu) -> u32 {
        let (mut index, mut bucket) = (self.index + 1, self.bucket);
        if wanted / SKIP > bucket / SKIP {
            (index, bucket) = (self.before_skip(wanted / SKIP), wanted / SKIP * SKIP);
        }
        while bucket < wanted {
            let zeros = !self.highs_at(index, bucket) & mask(WINDOW);
            let (count, needed) = (zeros.count_ones(), wanted - bucket);
            let (passed, bits) =
                if count < needed { (count, WINDOW) } else { (needed, cpu.select(zeros, needed - 1) + 1) };
            (index, bucket) = (index + bits - passed, bucket + passed);
        }
        index
    }

    /// The same for a bucket far ahead, unless the values since the last skip are many. It takes no branch
    /// on them and ignores where the reader stands, so a processor works on several seeks at once.
    #[inline(always)]
    fn leap_to(&self, wanted: u32, cpu: Cpu) -> Option<u32> {
        let (skip, needed) = (wanted / SKIP, wanted % SKIP);
        // The bit before a bucket ends the one before, and is made to look so for the first.
        let start = (self.highs + self.before_skip(skip) as usize + (skip * SKIP) as usize).checked_sub(1)?;
        let words: &[[u8; 8]; LEAP_WORDS] = self.bytes.get(start / 8..)?.as_chunks().0.first_chunk()?;
        let mut zeros = words.map(|word| !u64::from_le_bytes(word));
        zeros[0] = (zeros[0] >> (start % 8) | 1) << (start % 8);

        let (mut word, mut rank, mut passed) = (0, needed, 0);
        for zeros in &zeros[..LEAP_WORDS - 1] {
            passed += zeros.count_ones();
            word += usize::from(passed <= needed);
            rank = rank.min(needed.wrapping_sub(passed));
        }
        let zeros = *zeros.get(word).filter(|zeros| rank < zeros.count_ones())?;
        let position = start / 8 * 8 + 64 * word + cpu.select(zeros, rank) as usize + 1;
        Some((position - self.highs) as u32 - wanted)
    }

    /// How many values lie before the bucket `skip * SKIP`.
    #[inline(always)]
    fn before_skip(&self, skip: u32) -> u32 {
        skip.checked_sub(1).map_or(0, |entry| word_at(self.bytes, 4 * entry as usize) as u32)
    }

    /// The value `index` of the bucket `bucket` is the one at bit `index + bucket`.
    #[inline(always)]
    fn highs_at(&self, index: u32, bucket: u32) -> u64 {
        bits_at(self.bytes, self.highs + index as usize + bucket as usize)
    }

    #[inline(always)]
    fn lows_at(&self, index: u32) -> u64 {
        bits_at(self.bytes, self.lows + index as usize * self.low_width as usize)
    }
}

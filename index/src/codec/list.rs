//! One posting list: an ascending set of numbers in the encoding that suits it.
//!
//! The first number is kept outside, so a list of one has no body. A body starts with a varint of
//! the list's length and its encoding. A list of long runs stores their boundaries for its members.

use std::ops::Range;

use super::END;
use super::bitmap::{self, Bitmap};
use super::bits::{PADDING, put_varint, take_varint, varint_len};
use super::bitset::{BitSet, append_bits, for_each_bit};
use super::elias_fano::{self, EliasFano};
use crate::cpu::Cpu;

const VARINTS: u64 = 0;
const ELIAS_FANO: u64 = 1;
const BITMAP: u64 = 2;
/// Added to [`VARINTS`] or [`ELIAS_FANO`].
const RUNS: u64 = 4;
const ENCODING_BITS: u32 = 3;

/// Varints cannot be skipped, so only this many are ever stored.
const MAX_VARINTS: usize = 16;

/// Bitmaps seek and intersect so much faster that they may take this many times the room.
pub const BITMAP_WORTH: usize = 2;

/// Appends the body of a list, which must not be empty. A bitmap may take `bitmap_worth` times the room
/// of another encoding.
pub fn encode(values: &[u32], bitmap_worth: usize, out: &mut Vec<u8>) {
    let (len, first, last) = (values.len(), values[0], values[values.len() - 1]);
    if len == 1 {
        return;
    }
    let header = |encoding: u64, out: &mut Vec<u8>| put_varint((len as u64) << ENCODING_BITS | encoding, out);
    let (encoding, plain_len) = choose_sequence(values);
    let bitmap_len = if len > MAX_VARINTS { bitmap::encoded_len(first, last) } else { usize::MAX };

    let runs = 1 + values.iter().zip(&values[1..]).filter(|&(value, next)| value + 1 != *next).count();
    if 2 * runs < len {
        let runs = values.chunk_by(|value, next| value + 1 == *next);
        let boundaries: Vec<u32> = runs.flat_map(|run| [run[0], run[run.len() - 1] + 1]).collect();
        let (encoding, runs_len) = choose_sequence(&boundaries);
        if runs_len < plain_len.min(bitmap_len) {
            header(RUNS | encoding, out);
            put_varint(boundaries.len() as u64, out);
            return encode_sequence(encoding, &boundaries, out);
        }
    }
    if bitmap_len <= bitmap_worth * plain_len {
        header(BITMAP, out);
        return bitmap::encode(values, out);
    }
    header(encoding, out);
    encode_sequence(encoding, values, out);
}

fn gaps(values: &[u32]) -> impl Iterator<Item = u32> {
    values.windows(2).map(|pair| pair[1] - pair[0])
}

/// The encoding for a sequence, and the bytes that it takes.
fn choose_sequence(values: &[u32]) -> (u64, usize) {
    if values.len() <= MAX_VARINTS {
        return (VARINTS, gaps(values).map(varint_len).sum());
    }
    (ELIAS_FANO, elias_fano::encoded_len(values.len() as u32, values[values.len() - 1] - values[0]))
}

fn encode_sequence(encoding: u64, values: &[u32], out: &mut Vec<u8>) {
    match encoding {
        VARINTS => gaps(values).for_each(|gap| put_varint(gap.into(), out)),
        _ => elias_fano::encode(values, out),
    }
}

/// A reader that only moves forward.
#[derive(Clone)]
pub struct List<'a> {
    len: u32,
    /// The last answer, and the next number that is not known to be a member.
    current: u32,
    run_end: u32,
    runs: bool,
    cpu: Cpu,
    body: Body<'a>,
}

#[derive(Clone)]
enum Body<'a> {
    Varints { rest: &'a [u8], value: u32, index: u32, len: u32 },
    EliasFano(EliasFano<'a>),
    Bitmap(Bitmap<'a>),
}

impl<'a> List<'a> {
    /// The list of just `member`.
    #[inline]
    pub fn single(member: u32) -> List<'a> {
        List::run(member, 1)
    }

    /// The list of `len` consecutive numbers.
    #[inline]
    pub fn run(first: u32, len: u32) -> List<'a> {
        let body = Body::Varints { rest: &[], value: first, index: 0, len: 1 };
        List { len, current: first, run_end: first + len, runs: false, cpu: Cpu::PORTABLE, body }
    }

    /// Reads a body that is followed by [`PADDING`].
    #[inline]
    pub fn new(first: u32, mut padded: &'a [u8], cpu: Cpu) -> List<'a> {
        debug_assert!(padded.len() > PADDING);
        let header = take_varint(&mut padded);
        let (len, runs) = ((header >> ENCODING_BITS) as u32, header & RUNS != 0);
        let stored = if runs { take_varint(&mut padded) as u32 } else { len };
        let body = match header % RUNS {
            VARINTS => Body::Varints { rest: padded, value: first, index: 0, len: stored },
            ELIAS_FANO => Body::EliasFano(EliasFano::new(padded, first, stored)),
            _ => Body::Bitmap(Bitmap::new(padded, first)),
        };
        List { len, current: first, run_end: first + 1, runs, cpu, body }
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    /// How many numbers or words it takes to read the list out into bits.
    pub fn stored(&self) -> u32 {
        match &self.body {
            Body::Bitmap(bitmap) => (bitmap.span() / 64) as u32,
            Body::EliasFano(sequence) if !self.runs => sequence.len(),
            Body::EliasFano(boundaries) => 2 * boundaries.len() + self.len / 64,
            Body::Varints { len, .. } => len + self.len / 64,
        }
    }

    /// A number that no member is past, if the list is long enough to keep one.
    pub fn bound(&self) -> Option<u32> {
        match &self.body {
            Body::Bitmap(bitmap) => Some(bitmap.bound()),
            Body::EliasFano(sequence) => Some(sequence.last()),
            Body::Varints { .. } => None,
        }
    }

    pub fn has_runs(&self) -> bool {
        self.runs
    }

    pub fn as_bitmap(&self) -> Option<&Bitmap<'a>> {
        match &self.body {
            Body::Bitmap(bitmap) => Some(bitmap),
            _ => None,
        }
    }

    /// The first member from `target` on, or [`END`]. Targets must not descend.
    #[inline(always)]
    pub fn seek(&mut self, target: u32) -> u32 {
        if target < self.run_end {
            return self.current.max(target);
        }
        self.cpu.run(
            #[inline(always)]
            |cpu| self.advance(target, cpu),
        )
    }

    /// [`List::seek`] for the loop of a kernel.
    #[inline(always)]
    pub fn seek_on(&mut self, cpu: Cpu, target: u32) -> u32 {
        if target < self.run_end { self.current.max(target) } else { self.advance(target, cpu) }
    }

    #[inline(always)]
    fn advance(&mut self, target: u32, cpu: Cpu) -> u32 {
        let (found, index) = self.body.advance(target.saturating_add(self.runs.into()), cpu);
        let ends_a_run = self.runs & (index % 2 == 1);
        (self.current, self.run_end) =
            if ends_a_run { (target, found) } else { (found, found.saturating_add(1)) };
        self.current
    }

    /// Puts `mark` in the slot of each member, where `slots` are for the numbers from `start` on. It seeks
    /// from `start` to past the last of those.
    pub fn mark_members(&mut self, start: u32, slots: &mut [u32], mark: u32) {
        if let Body::Bitmap(bitmap) = &self.body {
            return bitmap.mark_members(start, slots, mark, Cpu::detect());
        }
        let end = start.saturating_add(slots.len() as u32);
        let mut member = self.seek(start);
        while member < end {
            let run_end = self.run_end.min(end);
            slots[(member - start) as usize..(run_end - start) as usize].fill(mark);
            member = self.seek(run_end);
        }
    }

    /// Calls `visit` with each member. The list must not have been read.
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(u32)) {
        match &self.body {
            _ if self.len == 1 => visit(self.current),
            Body::Bitmap(bitmap) => {
                bitmap.words().for_each(|(index, word)| for_each_bit(index, word, &mut visit))
            }
            Body::EliasFano(sequence) if !self.runs => {
                sequence.for_each_batch(self.cpu, &mut |batch| batch.iter().copied().for_each(&mut visit))
            }
            _ => self.for_each_run(|run| run.for_each(&mut visit)),
        }
    }

    /// Appends each member. The list must not have been read.
    pub fn append_to(self, members: &mut Vec<u32>) {
        match &self.body {
            Body::Bitmap(bitmap) => append_bits(bitmap.words(), members),
            Body::EliasFano(sequence) if !self.runs => {
                sequence.for_each_batch(self.cpu, &mut |batch| members.extend(batch))
            }
            _ => self.for_each_run(|run| members.extend(run)),
        }
    }

    /// Inserts each member. The list must not have been read.
    pub fn insert_into(self, bits: &mut BitSet) {
        match &self.body {
            Body::Bitmap(bitmap) => bitmap.words().for_each(|(index, word)| bits.insert_word(index, word)),
            Body::EliasFano(sequence) if !self.runs => {
                sequence.for_each_batch(self.cpu, &mut |batch| bits.insert_all(batch))
            }
            _ => self.for_each_run(|run| bits.insert_run(run)),
        }
    }

    #[inline(always)]
    fn for_each_run(mut self, mut visit: impl FnMut(Range<u32>)) {
        if let (Body::EliasFano(boundaries), true) = (&self.body, self.runs) {
            return boundaries.for_each_batch(self.cpu, &mut |batch| {
                batch.as_chunks().0.iter().for_each(|&[start, end]| visit(start..end))
            });
        }
        while self.current != END {
            visit(self.current..self.run_end);
            self.seek(self.run_end);
        }
    }
}

impl Body<'_> {
    /// The first stored number from `target` on, which is past the last one, and its index.
    #[inline(always)]
    fn advance(&mut self, target: u32, cpu: Cpu) -> (u32, u32) {
        match self {
            Body::EliasFano(sequence) => sequence.advance(target, cpu),
            Body::Bitmap(bitmap) => (bitmap.next(target), 0),
            Body::Varints { rest, value, index, len } => {
                while *index + 1 < *len {
                    *index += 1;
                    *value += take_varint(rest) as u32;
                    if *value >= target {
                        return (*value, *index);
                    }
                }
                (END, 0)
            }
        }
    }
}

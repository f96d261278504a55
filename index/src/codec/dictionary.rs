//! Sorted byte strings, front-coded in blocks of 16 and numbered by rank.
//!
//! A long string may be *cut*: stored as the shortest prefix that no other entry starts with, and
//! a [`Cut`] that stands for the whole. Cut or not, entries sort as their whole strings do.

use std::ops::Range;

use super::entry::{self, Coded, Cut, Digest};
use super::ints::{IntArray, encode_ints};
use crate::cpu::prefetch;
use crate::error::{Fault, Result};
use crate::file::{Pieces, Region, ShardFile, Tag};

const BLOCK: u32 = 16;
/// No string of up to this many bytes is cut.
pub const CUT_ABOVE: usize = 48;

pub fn digest(text: &[u8]) -> Digest {
    let hash = blake3::hash(text);
    std::array::from_fn(|index| hash.as_bytes()[index])
}

/// The least string after all that start with `prefix`, which is text and so ends in no 0xFF.
pub fn past_prefix(prefix: &[u8]) -> Vec<u8> {
    let mut past = prefix.to_vec();
    match past.last_mut() {
        Some(last) => *last += 1,
        None => past.push(0xFF),
    }
    past
}

/// The first eight bytes as a number that sorts no differently than they do.
#[inline]
fn head(text: &[u8]) -> u64 {
    if let Some(bytes) = text.first_chunk() {
        return u64::from_be_bytes(*bytes);
    }
    if let (Some(start), Some(end)) = (text.first_chunk(), text.last_chunk()) {
        let [start, end] = [start, end].map(|bytes| u64::from(u32::from_be_bytes(*bytes)));
        return start << 32 | end << (64 - 8 * text.len());
    }
    (0..).zip(text).fold(0, |head, (index, &byte)| head | u64::from(byte) << (56 - 8 * index))
}

#[inline(always)]
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut same = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => same += 8,
            different => return same + different.trailing_zeros() as usize / 8,
        }
    }
    same + a[same..].iter().zip(&b[same..]).take_while(|(a, b)| a == b).count()
}

/// How many bytes to keep of `text`, which sorts between `previous` and `next`, if cutting it pays.
#[inline]
pub fn cut_len(previous: &[u8], text: &[u8], next: &[u8], format: u32) -> Option<usize> {
    // Format 2 pays for the numbers that lead to the store and back, and for the slower reading.
    let cost = if format == 1 { size_of::<Digest>() } else { 24 };
    let distinct = || common_prefix(previous, text).max(common_prefix(text, next)) + 1;
    (text.len() > CUT_ABOVE).then(distinct).filter(|kept| kept + cost < text.len())
}

pub struct DictionaryWriter<'a> {
    format: u32,
    len: u32,
    previous: &'a [u8],
    heads: Vec<u8>,
    offsets: Vec<u32>,
    blocks: Vec<u8>,
}

impl<'a> DictionaryWriter<'a> {
    pub fn new(format: u32) -> DictionaryWriter<'a> {
        DictionaryWriter {
            format,
            len: 0,
            previous: &[],
            heads: Vec::new(),
            offsets: Vec::new(),
            blocks: Vec::new(),
        }
    }

    /// Adds the next text in order. One that is cut comes with its [`cut_len`], and with the number under
    /// which it is stored whole.
    #[inline]
    pub fn push(&mut self, text: &'a [u8], cut: Option<(usize, u32)>) {
        let kept = cut.map_or(text, |(len, _)| &text[..len]);
        if self.len.is_multiple_of(BLOCK) {
            self.heads.extend(head(kept).to_le_bytes());
            self.offsets.push(self.blocks.len() as u32);
            self.previous = &[];
        }
        let shared = common_prefix(self.previous, kept);
        let digest = (cut.is_some() && self.format == 1).then(|| digest(text));
        let cut = cut.map(|(_, number)| digest.as_ref().map_or(Cut::Stored(number), Cut::Digest));
        entry::put(shared, &kept[shared..], cut, self.format, &mut self.blocks);
        (self.previous, self.len) = (kept, self.len + 1);
    }

    pub fn finish(mut self, [entries, offsets]: [Tag; 2]) -> Pieces {
        self.offsets.push(self.blocks.len() as u32);
        vec![
            (entries, u64::from(self.len).to_le_bytes().into()),
            (entries, self.heads),
            (entries, self.blocks),
            (offsets, encode_ints(&self.offsets)),
        ]
    }
}

/// What is stored of a string: all of it, or a prefix.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Entry {
    pub text: Vec<u8>,
    pub is_cut: bool,
}

/// Where a text falls among the entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Found<'a> {
    /// This entry is the text.
    At(u32),
    /// No entry is the text, and this many sort before it.
    Before(u32),
    /// The text starts with the prefix of this cut entry. Only what that stands for tells how they sort.
    Cut(u32, Cut<'a>),
}

#[derive(Clone, Copy)]
pub struct Dictionary<'a> {
    entries: Region<'a>,
    offsets: IntArray<'a>,
    len: u32,
    format: u32,
}

impl<'a> Dictionary<'a> {
    #[inline]
    pub fn new(file: &'a ShardFile, [entries, offsets]: [Tag; 2]) -> Result<Dictionary<'a>> {
        let entries = file.section(entries);
        let len = u32::from_le_bytes(*entries.array(0)?);
        Ok(Dictionary { entries, offsets: IntArray(file.section(offsets)), len, format: file.format() })
    }

    pub fn len(self) -> u32 {
        self.len
    }

    pub fn get(self, rank: u32) -> Result<Entry> {
        let mut reader = self.reader();
        let Stored { text, cut } = reader.get(rank)?;
        Ok(Entry { text: text.into(), is_cut: cut.is_some() })
    }

    pub fn reader(self) -> DictionaryReader<'a> {
        DictionaryReader { dictionary: self, next: 0, rest: &[], text: Vec::new(), len: 0, cut: None }
    }

    pub fn locate(self, text: &[u8]) -> Result<Found<'a>> {
        self.locate_with(text, |_| {})
    }

    /// The same. While the block that decides is on its way from memory, `meanwhile` gets a rank from it.
    #[inline]
    pub fn locate_with(self, text: &[u8], meanwhile: impl FnOnce(u32)) -> Result<Found<'a>> {
        let Some(number) = self.blocks_up_to(text)?.checked_sub(1) else { return Ok(Found::Before(0)) };
        let (block, rank) = (self.block(number)?, number * BLOCK);
        block.iter().step_by(64).take(2).for_each(prefetch);
        meanwhile(rank + BLOCK / 2);
        if self.format == 1 { locate_in::<1>(block, rank, text) } else { locate_in::<2>(block, rank, text) }
    }

    /// How many blocks start with an entry that is stored as no more than `text`.
    fn blocks_up_to(self, text: &[u8]) -> Result<u32> {
        let (wanted, blocks) = (head(text), self.len.div_ceil(BLOCK));
        let heads = self.entries.unchecked().get(8..8 + 8 * blocks as usize).ok_or(Fault::Damaged)?;
        let Range { start: mut low, end: mut high } = equal_heads(heads.as_chunks().0, wanted);
        // The heads are sorted, so it is enough that those at the edges are sound.
        let (is_low_right, is_high_right) =
            (low == 0 || self.head(low - 1)? < wanted, high == blocks || self.head(high)? > wanted);
        if !is_low_right || !is_high_right {
            return Err(Fault::Damaged);
        }
        // Between them, the first entries decide.
        while low < high {
            let middle = low.midpoint(high);
            if Coded::take(&mut self.block(middle)?, self.format)?.suffix <= text {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(low)
    }

    #[inline(always)]
    fn head(self, number: u32) -> Result<u64> {
        Ok(u64::from_le_bytes(*self.entries.array(8 + 8 * number as usize)?))
    }

    #[inline(always)]
    fn block(self, number: u32) -> Result<&'a [u8]> {
        let blocks_start = 8 + 8 * self.len.div_ceil(BLOCK) as usize;
        let range = self.offsets.range(number)?;
        self.entries.read(blocks_start + range.start as usize, range.len())
    }
}

/// The run of sorted heads that are `wanted`.
#[inline(always)]
fn equal_heads(heads: &[[u8; 8]], wanted: u64) -> Range<u32> {
    let value = |head: &[u8; 8]| u64::from_le_bytes(*head);
    let mut near = heads;
    let mut low = 0;
    // Each round asks thrice and takes no branch, so that the cache misses overlap.
    while near.len() > 8 {
        let quarter = near.len() / 4;
        let is_below = |quarters: usize| usize::from(value(&near[quarters * quarter - 1]) < wanted);
        let passed = quarter * (is_below(1) + is_below(2) + is_below(3));
        (low, near) = (low + passed, &near[passed..][..near.len() - 3 * quarter]);
    }
    low += near.iter().filter(|head| value(head) < wanted).count();
    let (from_low, mut bound) = (&heads[low..], 0);
    while from_low.get(bound).map(value) == Some(wanted) {
        bound = 4 * bound + 1;
    }
    let equal = from_low[..bound.min(from_low.len())].partition_point(|head| value(head) == wanted);
    low as u32..(low + equal) as u32
}

/// Where `text` falls in a block whose first entry has this rank.
#[inline(always)]
fn locate_in<'a, const FORMAT: u32>(mut block: &'a [u8], mut rank: u32, text: &[u8]) -> Result<Found<'a>> {
    // The entry before `rank` sorts before `text`, and has this many bytes in common with it.
    let mut matched = 0;
    while !block.is_empty() {
        let Coded { shared, suffix, cut } = Coded::take(&mut block, FORMAT)?;
        if shared < matched {
            break;
        }
        // Most entries that come before the text show it by their first byte.
        if shared == matched && suffix.first().is_none_or(|first| Some(first) >= text.get(matched)) {
            let common = common_prefix(suffix, &text[matched..]);
            matched += common;
            match (suffix.get(common), text.get(matched), cut) {
                (None, _, Some(cut)) => return Ok(Found::Cut(rank, cut)),
                (None, None, None) => return Ok(Found::At(rank)),
                (held, wanted, _) if held > wanted => break,
                _ => {}
            }
        }
        rank += 1;
    }
    Ok(Found::Before(rank))
}

/// An entry that a [`DictionaryReader`] lends: the whole text, or its prefix and what stands for the rest.
pub struct Stored<'r, 'a> {
    pub text: &'r [u8],
    pub cut: Option<Cut<'a>>,
}

/// Reads entries by rank, and goes on from the last one where it can.
pub struct DictionaryReader<'a> {
    dictionary: Dictionary<'a>,
    /// The rank of the entry that `rest` starts with. The other fields hold the one before.
    next: u32,
    rest: &'a [u8],
    /// Longer than `len`, so that short suffixes can be copied in a piece of fixed size.
    text: Vec<u8>,
    len: usize,
    cut: Option<Cut<'a>>,
}

impl<'a> DictionaryReader<'a> {
    #[inline]
    pub fn get(&mut self, rank: u32) -> Result<Stored<'_, 'a>> {
        if rank + 1 < self.next || self.next <= rank / BLOCK * BLOCK {
            (self.rest, self.next) = (self.dictionary.block(rank / BLOCK)?, rank / BLOCK * BLOCK);
        }
        let (mut rest, format) = (self.rest, self.dictionary.format);
        for _ in std::mem::take(&mut self.next)..rank + 1 {
            (self.len, self.cut) = Coded::take_into(&mut rest, format, &mut self.text)?;
        }
        (self.rest, self.next) = (rest, rank + 1);
        Ok(Stored { text: &self.text[..self.len], cut: self.cut })
    }
}

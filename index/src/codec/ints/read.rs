//! Reads an array of integers: a value at a time, by a search, or in bulk.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::BLOCK;
use super::block::{Block, HEADER_BYTES};
use crate::codec::bits::{PADDING, WINDOW};
use crate::cpu::{Cpu, prefetch};
use crate::error::Result;
use crate::file::Region;

#[derive(Clone, Copy)]
pub struct IntArray<'a>(pub Region<'a>);

impl<'a> IntArray<'a> {
    pub fn len(self) -> Result<u32> {
        if self.0.len() == 0 { Ok(0) } else { Ok(u32::from_le_bytes(*self.0.array(0)?)) }
    }

    #[inline(always)]
    pub fn get(self, index: u32) -> Result<u32> {
        match self.plain_bits(index) {
            Some((block, bits)) => Ok(block.plain_value(index, bits)),
            None => self.get_any(index),
        }
    }

    /// Starts to load the value at `index`, and returns a guess at it from its block's header.
    #[inline(always)]
    pub fn prefetch(self, index: u32) -> Option<u32> {
        let bytes = self.0.unchecked();
        let (offset, block) = Block::parse_plain(bytes.get(header_offset(index)..)?.first_chunk()?)?;
        prefetch(bytes.get(offset + index as usize % BLOCK * block.width as usize / 8)?);
        Some(block.plain_value(index, 1 << block.width >> 1))
    }

    /// From the value at `index` to the next one.
    #[inline]
    pub fn range(self, index: u32) -> Result<Range<u32>> {
        match self.plain_bits(index) {
            Some((block, bits)) if index as usize % BLOCK < BLOCK - 1 && 2 * block.width <= WINDOW => {
                Ok(block.plain_value(index, bits)..block.plain_value(index + 1, bits >> block.width))
            }
            _ => Ok(self.get_any(index)?..self.get_any(index + 1)?),
        }
    }

    /// The first index in `within`, where values ascend, that holds at least `value`; else its end.
    pub fn first_at_least(self, within: Range<u32>, value: u32) -> Result<u32> {
        self.reader().first_at_least(within, value)
    }

    /// The indexes in `within`, where values ascend strictly, that hold one of some `values`.
    #[inline]
    pub fn find_all(self, within: Range<u32>, values: Range<u32>) -> Result<Range<u32>> {
        if within.len() == 1 {
            let held = self.get(within.start)?;
            let first_at_least = |value: u32| within.start + u32::from(held < value);
            return Ok(first_at_least(values.start)..first_at_least(values.end));
        }
        let mut reader = self.reader();
        let start = reader.first_at_least(within.clone(), values.start)?;
        Ok(start..reader.first_at_least(start..within.end.min(start + values.len() as u32), values.end)?)
    }

    /// The index in `within`, where values ascend, that holds `value`.
    #[inline]
    pub fn find(self, within: Range<u32>, value: u32) -> Result<Option<u32>> {
        let mut reader = self.reader();
        let last = within.start.max(within.end.saturating_sub(1));
        let index = reader.first_at_least(within.start..last, value)?;
        Ok((index < within.end && reader.get(index)? == value).then_some(index))
    }

    #[inline]
    pub fn reader(self) -> IntReader<'a> {
        IntReader { array: self, number: u32::MAX, block: Block::default(), bits: &[] }
    }

    #[inline(never)]
    fn get_any(self, index: u32) -> Result<u32> {
        let (offset, block) = Block::parse(self.0.array(header_offset(index))?)?;
        Ok(block.get(self.0.read(offset, block.len() + PADDING)?, index))
    }

    /// The block of a value, and at least [`WINDOW`] bits from those of the value on, in the usual case.
    #[inline(always)]
    fn plain_bits(self, index: u32) -> Option<(Block, u64)> {
        let (offset, block) = self.plain_block(index)?;
        let position = index as usize % BLOCK * block.width as usize;
        let bytes = self.0.at_hand(offset + position / 8, 8)?.first_chunk()?;
        Some((block, u64::from_le_bytes(*bytes) >> (position % 8)))
    }

    #[inline(always)]
    fn plain_block(self, index: u32) -> Option<(usize, Block)> {
        Block::parse_plain(self.0.at_hand(header_offset(index), HEADER_BYTES + 4)?.first_chunk()?)
    }
}

#[inline(always)]
fn header_offset(index: u32) -> usize {
    4 + index as usize / BLOCK * HEADER_BYTES
}

/// Reads an [`IntArray`] and keeps the last block at hand, for indexes that lie close together.
#[derive(Clone)]
pub struct IntReader<'a> {
    array: IntArray<'a>,
    number: u32,
    block: Block,
    bits: &'a [u8],
}

impl IntReader<'_> {
    #[inline(always)]
    pub fn get(&mut self, index: u32) -> Result<u32> {
        if index / BLOCK as u32 != self.number {
            self.load(index)?;
        }
        Ok(self.block.get(self.bits, index))
    }

    /// Fills `out` with the values from `start` on.
    pub fn decode(&mut self, mut start: u32, mut out: &mut [u32], cpu: Cpu) -> Result<()> {
        cpu.run(
            #[inline(always)]
            |cpu| {
                let mut spare = [0; BLOCK];
                while !out.is_empty() {
                    self.load(start)?;
                    let skipped = start as usize % BLOCK;
                    let part = out.split_off_mut(..out.len().min(BLOCK - skipped)).unwrap_or_default();
                    self.block.decode(self.bits, part.first_chunk_mut().unwrap_or(&mut spare), cpu);
                    if part.len() < BLOCK {
                        part.copy_from_slice(&spare[skipped..][..part.len()]);
                    }
                    start += part.len() as u32;
                }
                Ok(())
            },
        )
    }

    /// Replaces each of some numbers with the value that lies so far past the index `start`.
    pub fn look_up(&mut self, start: u32, numbers: &mut [u32]) -> Result<()> {
        Cpu::detect().run(
            #[inline(always)]
            |_| {
                let span = numbers.last().map_or(0, |last| last.wrapping_sub(numbers[0]));
                // Where few share a block, no branch asks whether they do, and so their cache misses overlap.
                if numbers.len() < span as usize / (BLOCK / 4) {
                    for number in numbers {
                        *number = self.array.get(start + *number)?;
                    }
                    return Ok(());
                }
                let mut rest = numbers;
                while let Some(first) = rest.first() {
                    self.load(start + first)?;
                    let (number, block, bits) = (self.number, self.block, self.bits);
                    while let [held, ..] = rest
                        && (start + *held) / BLOCK as u32 == number
                    {
                        *held = block.get(bits, start + *held);
                        rest = &mut rest[1..];
                    }
                }
                Ok(())
            },
        )
    }

    /// See [`IntArray::first_at_least`].
    pub fn first_at_least(&mut self, within: Range<u32>, value: u32) -> Result<u32> {
        let (Range { mut start, mut end }, block_start) = (within, |index: u32| index & !(BLOCK as u32 - 1));
        // Far-apart probes share no block, and one value is cheaper to read than a block.
        while start < end && start < block_start(end - 1) {
            let middle = block_start(start.midpoint(end)).max(block_start(start) + BLOCK as u32);
            (start, end) = if self.array.get(middle)? < value { (middle + 1, end) } else { (start, middle) };
        }
        if start >= end {
            return Ok(start);
        }
        let is_first_below = self.get(start)? < value;
        let (block, bits) = (self.block, self.bits);
        // The value at `start` stays below, and the one `len` past it does not.
        let mut len = if is_first_below { end - start } else { 0 };
        while len > 1 {
            let middle = start + len / 2;
            start = select_unpredictable(block.get(bits, middle) < value, middle, start);
            len -= len / 2;
        }
        Ok(start + len)
    }

    #[inline(never)]
    fn load(&mut self, index: u32) -> Result<()> {
        if let Some((offset, block)) = self.array.plain_block(index)
            && let Some(bits) = self.array.0.at_hand(offset, block.len() + PADDING)
        {
            (self.number, self.block, self.bits) = (index / BLOCK as u32, block, bits);
            return Ok(());
        }
        self.load_any(index)
    }

    #[inline(never)]
    fn load_any(&mut self, index: u32) -> Result<()> {
        let (offset, block) = Block::parse(self.array.0.array(header_offset(index))?)?;
        self.bits = self.array.0.read(offset, block.len() + PADDING)?;
        (self.number, self.block) = (index / BLOCK as u32, block);
        Ok(())
    }
}

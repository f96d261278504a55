//! The header of one block, and how its bits give its values.

use super::{ABSENT, BLOCK};
use crate::codec::bits::{bits_at, mask, width};
use crate::codec::unpack::unpack;
use crate::cpu::Cpu;
use crate::error::{Fault, Result};

/// The offset of a block's bits, its base, and its rise or its coding.
pub const HEADER_BYTES: usize = 12;
pub const MAX_PALETTE: usize = 64;
/// Added to the offset of a coded block.
const CODED: u32 = 1 << 31;

#[derive(Clone, Copy, Default)]
pub struct Block {
    pub base: u32,
    pub rise: i32,
    /// How many bits each value has.
    pub width: u32,
    pub coding: Option<Coding>,
}

/// A value is the base, plus its entry shifted past the low bits, plus those. Without a palette, the
/// entries are the packed values themselves.
#[derive(Clone, Copy, Default)]
pub struct Coding {
    pub entry_width: u8,
    /// Whether an entry of all ones stands for [`ABSENT`].
    pub has_absent: bool,
    pub palette_len: u8,
    pub low_width: u8,
}

impl Coding {
    /// How many bits each value has.
    #[inline(always)]
    pub fn width(self) -> u32 {
        match self.palette_len {
            0 => self.entry_width.into(),
            len => width(u32::from(len) - 1) + u32::from(self.low_width),
        }
    }

    pub fn palette_bytes(self) -> usize {
        (usize::from(self.palette_len) * usize::from(self.entry_width)).div_ceil(8)
    }
}

impl Block {
    /// Reads a header and the offset after it. Returns the block after the offset of its bits.
    #[inline(always)]
    pub fn parse(header: &[u8; HEADER_BYTES + 4]) -> Result<(usize, Block)> {
        let [offset, base, coding, _] = fields(header);
        if offset & CODED == 0 {
            return Block::parse_plain(header).ok_or(Fault::Damaged);
        }
        let [entry_width, has_absent, palette_len, low_width] = coding.to_le_bytes();
        let coding = Coding { entry_width, has_absent: has_absent != 0, palette_len, low_width };
        if entry_width > 32
            || low_width >= 32
            || usize::from(palette_len) > MAX_PALETTE
            || coding.width() > 32
        {
            return Err(Fault::Damaged);
        }
        Ok(((offset & !CODED) as usize, Block { base, rise: 0, width: coding.width(), coding: Some(coding) }))
    }

    /// The same for a plain block, whose width follows from the two offsets.
    #[inline(always)]
    pub fn parse_plain(header: &[u8; HEADER_BYTES + 4]) -> Option<(usize, Block)> {
        let [offset, base, rise, next] = fields(header);
        let width = (next & !CODED).wrapping_sub(offset) / (BLOCK as u32 / 8);
        (offset & CODED == 0 && width <= 32)
            .then_some((offset as usize, Block { base, rise: rise as i32, width, coding: None }))
    }

    pub fn header(self, offset: u32) -> [u32; 3] {
        match self.coding {
            None => [offset, self.base, self.rise as u32],
            Some(Coding { entry_width, has_absent, palette_len, low_width }) => [
                offset | CODED,
                self.base,
                u32::from_le_bytes([entry_width, has_absent.into(), palette_len, low_width]),
            ],
        }
    }

    /// How many bytes its bits take.
    #[inline(always)]
    pub fn len(self) -> usize {
        BLOCK / 8 * self.width as usize + self.coding.map_or(0, Coding::palette_bytes)
    }

    /// The value at `index` of the array, given the block's bits and their padding.
    #[inline(always)]
    pub fn get(self, bits: &[u8], index: u32) -> u32 {
        let packed = bits_at(bits, index as usize % BLOCK * self.width as usize);
        let Some(coding) = self.coding else { return self.plain_value(index, packed) };
        let packed = (packed & mask(self.width)) as u32;
        match coding.palette_len {
            0 => self.start_of(coding, packed),
            _ => self
                .palette_entry(coding, bits, packed >> coding.low_width)
                .wrapping_add(low_bits(coding, packed)),
        }
    }

    /// The value at `index` of a plain block, given bits that start with its distance.
    #[inline(always)]
    pub fn plain_value(self, index: u32, bits: u64) -> u32 {
        line(self.base, self.rise, index as usize % BLOCK).wrapping_add((bits & mask(self.width)) as u32)
    }

    #[inline(always)]
    pub fn decode(self, bits: &[u8], out: &mut [u32; BLOCK], cpu: Cpu) {
        unpack(bits, self.width, out, cpu);
        match self.coding {
            None if self.rise == 0 => out.iter_mut().for_each(|slot| *slot = slot.wrapping_add(self.base)),
            None => (0..)
                .zip(out)
                .for_each(|(at, slot)| *slot = slot.wrapping_add(line(self.base, self.rise, at))),
            Some(coding) if coding.palette_len == 0 => {
                out.iter_mut().for_each(|slot| *slot = self.start_of(coding, *slot))
            }
            Some(coding) => {
                let mut starts = [0; MAX_PALETTE];
                for (index, start) in (0..coding.palette_len.into()).zip(&mut starts) {
                    *start = self.palette_entry(coding, bits, index);
                }
                let start = |packed: u32| starts[(packed >> coding.low_width) as usize % MAX_PALETTE];
                out.iter_mut().for_each(|slot| *slot = start(*slot).wrapping_add(low_bits(coding, *slot)));
            }
        }
    }

    #[inline(always)]
    fn palette_entry(self, coding: Coding, bits: &[u8], index: u32) -> u32 {
        let position = BLOCK * self.width as usize + index as usize * usize::from(coding.entry_width);
        self.start_of(coding, (bits_at(bits, position) & mask(coding.entry_width.into())) as u32)
    }

    /// The least value that an entry stands for.
    #[inline(always)]
    fn start_of(self, coding: Coding, entry: u32) -> u32 {
        let is_absent = coding.has_absent & (entry == mask(coding.entry_width.into()) as u32);
        if is_absent { ABSENT } else { self.base.wrapping_add(entry << coding.low_width) }
    }
}

#[inline(always)]
fn fields(header: &[u8; HEADER_BYTES + 4]) -> [u32; 4] {
    std::array::from_fn(|number| u32::from_le_bytes(header.as_chunks().0[number]))
}

#[inline(always)]
fn low_bits(coding: Coding, packed: u32) -> u32 {
    packed & mask(coding.low_width.into()) as u32
}

#[inline(always)]
pub fn line(base: u32, rise: i32, index: usize) -> u32 {
    base.wrapping_add(((i64::from(rise) * index as i64) >> BLOCK.ilog2()) as u32)
}

//! Look-ups in a sorted stretch of integers that rise at a roughly even rate.

use std::ops::Range;

use super::{IntArray, IntReader};
use crate::error::{Fault, Result};

/// A strictly ascending stretch of an [`IntArray`], searched from the last answer by interpolation
/// and then by gallop: a step or two where values are evenly spread, and logarithmic anywhere.
pub struct Ascending<'a> {
    reader: IntReader<'a>,
    start: u32,
    last_index: u32,
    last_value: u32,
    /// Indexes for each unit of value, in 32-bit fixed point.
    density: i64,
    /// The last answer, with its value and the one after it.
    index: u32,
    gap: Range<u32>,
}

impl<'a> Ascending<'a> {
    /// `within` must not be empty.
    pub fn new(array: IntArray<'a>, within: Range<u32>) -> Result<Ascending<'a>> {
        let last_index = within.end.checked_sub(within.start + 1).ok_or(Fault::Damaged)?;
        let mut reader = array.reader();
        let last_value = reader.get(within.end - 1)?;
        let density = ((u64::from(last_index) << 32).div_ceil(u64::from(last_value.max(1)))) as i64;
        Ok(Ascending { reader, start: within.start, last_index, last_value, density, index: 0, gap: 0..0 })
    }

    pub fn last_index(&self) -> u32 {
        self.last_index
    }

    pub fn last_value(&self) -> u32 {
        self.last_value
    }

    #[inline(always)]
    pub fn get(&mut self, index: u32) -> Result<u32> {
        // Strictly ascending values that end so low can only be their own indexes.
        if self.last_value == self.last_index {
            return Ok(index);
        }
        self.reader.get(self.start + index)
    }

    /// Replaces each of some indexes with its value.
    pub fn look_up(&mut self, indexes: &mut [u32]) -> Result<()> {
        if self.last_value == self.last_index {
            return Ok(());
        }
        self.reader.look_up(self.start, indexes)
    }

    /// The index, other than the last, that holds `value`.
    #[inline(always)]
    pub fn find(&mut self, value: u32) -> Result<Option<u32>> {
        if value >= self.last_value || self.last_value == self.last_index {
            return Ok((value < self.last_value).then_some(value));
        }
        let (index, gap) = self.around(value)?;
        Ok((gap.start == value).then_some(index))
    }

    /// The first index that holds at least `value`, or else the last index.
    #[inline]
    pub fn first_at_least(&mut self, value: u32) -> Result<u32> {
        if value >= self.last_value || self.last_value == self.last_index {
            return Ok(if value < self.last_value { value } else { self.last_index });
        }
        let (index, gap) = self.around(value)?;
        Ok(index + u32::from(gap.start < value))
    }

    /// The last index that holds at most `value`, or else 0, with its value and the next one.
    /// `value` must be less than the last value.
    #[inline(always)]
    pub fn around(&mut self, value: u32) -> Result<(u32, Range<u32>)> {
        if !self.gap.contains(&value) {
            let index = self.guess(self.index, self.gap.start, value);
            (self.index, self.gap) = (index, self.get(index)?..self.get(index + 1)?);
            if !self.gap.contains(&value) {
                self.gallop(value)?;
            }
        }
        Ok((self.index, self.gap.clone()))
    }

    #[inline(always)]
    fn guess(&self, index: u32, held: u32, value: u32) -> u32 {
        let ahead = (i64::from(value) - i64::from(held)).wrapping_mul(self.density) >> 32;
        (i64::from(index) + ahead).min(i64::from(self.last_index) - 1).max(0) as u32
    }

    #[inline(never)]
    fn gallop(&mut self, value: u32) -> Result<()> {
        // The answer lies in `low..high` once `low` holds at most `value` and `high` holds more.
        let mut low = self.guess(self.index, self.gap.start, value);
        let (mut high, mut step) = (low + 1, 1);
        while high < self.last_index && self.get(high)? <= value {
            (low, high, step) = (high, self.last_index.min(high + step), step * 2);
        }
        while low > 0 && self.get(low)? > value {
            (low, high, step) = (low.saturating_sub(step), low, step * 2);
        }
        let between = self.start + low + 1..self.start + high;
        self.index = self.reader.first_at_least(between, value + 1)? - self.start - 1;
        self.gap = self.get(self.index)?..self.get(self.index + 1)?;
        Ok(())
    }
}

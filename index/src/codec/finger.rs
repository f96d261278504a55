//! Look-ups in a sorted stretch of integers, for values that are mostly asked for in ascending order.

use std::ops::Range;

use super::{IntArray, IntReader};
use crate::error::Result;

/// Gallops on from where the last look-up ended, and keeps that block decoded.
pub struct Finger<'a> {
    reader: IntReader<'a>,
    within: Range<u32>,
    /// Every value before `index` is less than `floor`.
    index: u32,
    floor: u32,
}

impl<'a> Finger<'a> {
    /// The values `within` must ascend strictly.
    pub fn new(array: IntArray<'a>, within: Range<u32>) -> Finger<'a> {
        Finger { reader: array.reader(), index: within.start, within, floor: u32::MAX }
    }

    /// The index that holds `value`.
    #[inline]
    pub fn find(&mut self, value: u32) -> Result<Option<u32>> {
        let mut left = self.within.clone();
        if value >= self.floor {
            let (mut probe, mut step) = (self.index, 1);
            left.start = probe;
            while probe < left.end {
                let held = self.reader.get(probe)?;
                if held == value {
                    return Ok(Some(self.found(probe, value)));
                }
                if held > value {
                    left.end = probe;
                } else {
                    (left.start, probe, step) = (probe + 1, probe.saturating_add(step), 2 * step);
                }
            }
        }
        (self.index, self.floor) = (self.reader.first_at_least(left.clone(), value)?, value);
        let is_held = self.index < left.end && self.reader.get(self.index)? == value;
        Ok(is_held.then(|| self.found(self.index, value)))
    }

    #[inline(always)]
    fn found(&mut self, index: u32, value: u32) -> u32 {
        // The next look-up most often wants the next value.
        (self.index, self.floor) = value.checked_add(1).map_or((index, value), |next| (index + 1, next));
        index
    }
}

//! What a caller adds to a pattern: which records count, and when to give up.

use std::cell::Cell;

use roaring::RoaringBitmap;

use super::Cursor;
use crate::codec::{END, IntReader};
use crate::error::{Fault, Result};
use crate::records::Records;

/// Units of work, each of some ten nanoseconds or more, between two calls of `stop`.
const POLL_EVERY: u32 = 8192;

/// Narrows a search by position, and lets its caller end it.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    /// The least position that is wanted.
    pub from: u32,
    /// Deleted positions of the whole batch. They count toward no limit and no total.
    pub hidden: Option<&'a RoaringBitmap>,
    /// Called now and then during a long search, which fails as stopped once it returns true.
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

impl Selection<'static> {
    /// Every record, for as long as it takes.
    pub const ALL: Selection<'static> = Selection { from: 0, hidden: None, stop: &|| false };
}

/// Counts work, so as to ask only once in a while whether to stop.
pub struct Meter<'a> {
    stop: &'a (dyn Fn() -> bool + Sync),
    left: Cell<u32>,
}

impl<'a> Meter<'a> {
    pub fn new(selection: Selection<'a>) -> Meter<'a> {
        Meter { stop: selection.stop, left: Cell::new(POLL_EVERY) }
    }

    #[inline(always)]
    pub fn tick(&self) -> Result<()> {
        self.spend(1)
    }

    #[inline(always)]
    pub fn spend(&self, units: u32) -> Result<()> {
        match self.left.get().checked_sub(units) {
            Some(left) => {
                self.left.set(left);
                Ok(())
            }
            None => self.poll(),
        }
    }

    #[cold]
    fn poll(&self) -> Result<()> {
        self.left.set(POLL_EVERY);
        if (self.stop)() { Err(Fault::Stopped) } else { Ok(()) }
    }
}

/// A selection in terms of one shard's record numbers.
pub struct Visible<'a> {
    records: u32,
    first: u32,
    hidden: Option<&'a RoaringBitmap>,
    positions: IntReader<'a>,
}

impl<'a> Visible<'a> {
    pub fn new(records: Records<'a>, selection: Selection<'a>) -> Result<Visible<'a>> {
        Ok(Visible {
            records: records.len(),
            first: records.first_from(selection.from)?,
            hidden: selection.hidden.filter(|hidden| !hidden.is_empty()),
            positions: records.positions().reader(),
        })
    }

    pub fn is_everything(&self) -> bool {
        self.first == 0 && self.hidden.is_none()
    }

    #[inline(always)]
    pub fn contains(&mut self, record: u32) -> Result<bool> {
        match self.hidden {
            Some(hidden) if record >= self.first => Ok(!hidden.contains(self.positions.get(record)?)),
            _ => Ok(record >= self.first),
        }
    }

    /// The positions of the first `limit` visible records.
    pub fn positions(&mut self, mut records: Cursor, limit: usize, meter: &Meter) -> Result<Vec<u32>> {
        let mut positions = Vec::with_capacity(records.known_len().map_or(0, |len| limit.min(len as usize)));
        if self.is_everything() && limit >= self.records as usize {
            records.for_each(meter, |record| positions.push(record))?;
            for record in &mut positions {
                *record = self.positions.get(*record)?;
            }
            return Ok(positions);
        }
        let mut from = self.first;
        while positions.len() < limit
            && let Some(record) = self.next(&mut records, from, meter)?
        {
            positions.push(self.positions.get(record)?);
            from = record + 1;
        }
        Ok(positions)
    }

    pub fn count(&mut self, mut records: Cursor, meter: &Meter) -> Result<u64> {
        let (mut count, mut from) = (0, self.first);
        if self.is_everything() {
            match records.known_len() {
                Some(len) => count = len.into(),
                None => records.for_each(meter, |_| count += 1)?,
            }
            return Ok(count);
        }
        while let Some(record) = self.next(&mut records, from, meter)? {
            (count, from) = (count + 1, record + 1);
        }
        Ok(count)
    }

    #[inline(always)]
    fn next(&mut self, records: &mut Cursor, mut from: u32, meter: &Meter) -> Result<Option<u32>> {
        loop {
            meter.tick()?;
            match records.seek(from, END, meter)? {
                END => return Ok(None),
                record if self.contains(record)? => return Ok(Some(record)),
                record => from = record + 1,
            }
        }
    }
}

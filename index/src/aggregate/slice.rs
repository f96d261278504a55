//! Cuts the hits into slices, whose groups fit in memory, and those into batches, whose rows fit in a cache.

use std::cell::Cell;
use std::sync::LazyLock;

use jxbw_budget::{Exceeded, Meter};

use crate::Pattern;
use crate::error::{Fault, Result};
use crate::ids::Place;
use crate::search::{Search, Selection, Visible};
use crate::view::View;

/// The most threads that work on one query, and so share its memory.
pub static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// A pass over a column takes so many rows in a unit of work.
const ROWS_PER_UNIT: usize = 8;
/// A slice is cut once it holds this many times the memory that it should.
const OVERDRAFT: usize = 2;
/// Cutting finer than this would cost much time and save next to no memory.
const LEAST_MEMORY: usize = 4 << 10;
const FIRST_BATCH: usize = 256;
/// Batches grow while their columns take less than this, and shrink if they take four times as much.
const BATCH_BYTES: usize = 96 << 10;

/// The numbers of the records that count, ascending.
pub enum Hits {
    All(u32),
    Listed(Vec<u32>),
}

impl Hits {
    pub fn find(view: View, pattern: &Pattern, selection: Selection, meter: &Meter) -> Result<Hits> {
        let records = Search::new(view, pattern, meter).records(pattern.query())?;
        let mut visible = Visible::new(view.records, selection)?;
        if visible.is_everything() && records.is_all(view.records.len()) {
            return Ok(Hits::All(view.records.len()));
        }
        let mut hits = records.into_vec(meter)?;
        if !visible.is_everything() {
            let mut kept = 0;
            for index in 0..hits.len() {
                meter.tick()?;
                hits[kept] = hits[index];
                kept += usize::from(visible.contains(hits[index])?);
            }
            hits.truncate(kept);
        }
        Ok(Hits::Listed(hits))
    }

    pub fn len(&self) -> usize {
        match self {
            Hits::All(len) => *len as usize,
            Hits::Listed(hits) => hits.len(),
        }
    }

    pub fn contains(&self, record: u32) -> bool {
        match self {
            Hits::All(len) => record < *len,
            Hits::Listed(hits) => hits.binary_search(&record).is_ok(),
        }
    }

    /// Gives `take` the outcome of `work` on each of some slices that make up the hits, in order. A slice
    /// that runs out of memory is halved, down to a single record.
    pub fn for_each_slice<T>(
        &self,
        view: View,
        meter: &Meter,
        memory: usize,
        mut work: impl FnMut(Slice) -> Result<T>,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let (mut start, mut len, memory) = (0, self.len(), memory.max(LEAST_MEMORY));
        while start < self.len() {
            len = len.min(self.len() - start);
            let account = Account::new(meter, if len == 1 { usize::MAX } else { memory * OVERDRAFT });
            let outcome = work(Slice { view, meter, memory, hits: self, start, len, account: &account });
            let had_room = account.held.get() < memory / OVERDRAFT;
            drop(account);
            match outcome {
                Err(Fault::Exceeded(Exceeded::QueryMemory)) if len > 1 => len = len.div_ceil(2),
                outcome => {
                    take(outcome?)?;
                    (start, len) = (start + len, if had_room { len * 2 } else { len });
                }
            }
        }
        Ok(())
    }
}

/// Memory that counts against a limit of its own, and against the query's budget until it is dropped.
struct Account<'a> {
    meter: &'a Meter<'a>,
    limit: usize,
    held: Cell<usize>,
}

impl<'a> Account<'a> {
    fn new(meter: &'a Meter<'a>, limit: usize) -> Account<'a> {
        Account { meter, limit, held: Cell::new(0) }
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        self.meter.release(self.held.get());
    }
}

/// Some of a shard's hits, with the limits on the work for them.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub view: View<'a>,
    pub meter: &'a Meter<'a>,
    /// The bytes that the work should hold at most.
    pub memory: usize,
    hits: &'a Hits,
    start: usize,
    pub len: usize,
    account: &'a Account<'a>,
}

impl<'a> Slice<'a> {
    /// Runs work that looks at places and leaves, but at no record.
    pub fn without_hits<T>(view: View, meter: &Meter, work: impl FnOnce(Slice) -> Result<T>) -> Result<T> {
        let (hits, account) = (&Hits::All(0), &Account::new(meter, usize::MAX));
        work(Slice { view, meter, memory: 0, hits, start: 0, len: 0, account })
    }

    /// Whether it has every record of the shard.
    pub fn is_whole_shard(self) -> bool {
        self.len == self.view.records.len() as usize
    }

    /// About how many numbers of the scope of `place` lie in the hits.
    pub fn rows_at(self, place: Place) -> Result<usize> {
        let numbers = self.view.scope_len(self.view.xbw.scope(place)?)?;
        Ok((self.len as u64 * u64::from(numbers)).div_ceil(self.view.records.len().max(1).into()) as usize)
    }

    /// Counts the memory and the work of a column of `rows` items, until the slice or the batch is done.
    #[inline]
    pub fn claim<T>(self, rows: usize) -> Result<()> {
        let (bytes, held) = (rows.saturating_mul(size_of::<T>()), self.account.held.get());
        if bytes > self.account.limit - held || rows >= u32::MAX as usize {
            return Err(Exceeded::QueryMemory.into());
        }
        self.meter.allocate(bytes)?;
        self.account.held.set(held + bytes);
        Ok(self.meter.spend((rows / ROWS_PER_UNIT) as u32)?)
    }

    /// Gives back bytes that were claimed.
    pub fn release(self, bytes: usize) {
        self.meter.release(bytes);
        self.account.held.set(self.account.held.get() - bytes);
    }

    /// Claims and collects a column.
    #[inline]
    pub fn collect<T>(self, items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
        self.claim::<T>(items.len())?;
        Ok(items.collect())
    }

    /// Claims a column of equal items.
    pub fn filled<T: Clone>(self, item: T, rows: usize) -> Result<Vec<T>> {
        self.claim::<T>(rows)?;
        Ok(vec![item; rows])
    }

    /// Lengthens a column to at least `rows` items.
    #[inline]
    pub fn lengthen<T: Clone>(self, column: &mut Vec<T>, item: T, rows: usize) -> Result<()> {
        if rows > column.len() {
            self.claim::<T>(rows - column.len())?;
            column.resize(rows, item);
        }
        Ok(())
    }

    /// Runs work whose claims end with it.
    pub fn briefly<T>(self, work: impl FnOnce(Slice) -> Result<T>) -> Result<T> {
        work(Slice { account: &Account::new(self.meter, self.account.limit), ..self })
    }

    /// Runs `work` [briefly](Slice::briefly) on each batch, which is a slice of this one.
    pub fn for_each_batch(self, mut work: impl FnMut(Slice) -> Result<()>) -> Result<()> {
        let (mut start, mut len, end) = (self.start, FIRST_BATCH, self.start + self.len);
        while start < end {
            let batch = Slice { start, len: len.min(end - start), ..self };
            let bytes = batch.briefly(|batch| work(batch).map(|()| batch.account.held.get()))?;
            start += batch.len;
            len = match bytes / BATCH_BYTES.min(self.memory / 4).max(1) {
                0 => len * 2,
                1..4 => len,
                _ => len.div_ceil(2),
            };
        }
        Ok(())
    }

    /// The numbers of its records.
    pub fn records(self) -> Result<Vec<u32>> {
        match self.hits {
            Hits::All(_) => self.collect(self.start as u32..(self.start + self.len) as u32),
            Hits::Listed(hits) => self.collect(hits[self.start..][..self.len].iter().copied()),
        }
    }
}

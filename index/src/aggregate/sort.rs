//! Orders a shard's hits by a term.

use std::ops::Range;

use jxbw_aggregate::Term;
use jxbw_budget::{Budget, DEFAULT_QUERY_MEMORY, Meter};

use super::codes::{Coder, Purpose};
use super::dense::NONE;
use super::frames::Frames;
use super::leaders::Leaders;
use super::least::Least;
use super::order::{Wanted, sort_key};
use super::slice::{CORES, Hits, Slice};
use super::values::{ValueList, partition_point};
use crate::error::{Error, Result};
use crate::search::Selection;
use crate::view::View;
use crate::{Pattern, Shard};

/// All threads together sort in slices of one part in so many of the budget.
const PARTS_OF_BUDGET: u64 = 4;
/// Sorting this many hits costs about as much as reading a record from a list of its own.
const HITS_PER_LEADER: usize = 16;
/// The lists are read for this many times the records that are likely to fill the limit.
const MARGIN: usize = 3;

impl Shard {
    /// The sort keys and positions of the first `limit` matching records in the order of `term`.
    ///
    /// Keys ascend bytewise in that order, in all shards alike, and ties go by position. With `after`,
    /// the records start at that key and, among those that have it, at that position.
    pub fn sorted(
        &self,
        pattern: &Pattern,
        selection: Selection,
        term: &Term,
        descending: bool,
        after: Option<(&[u8], u32)>,
        limit: usize,
    ) -> Result<Vec<(Vec<u8>, u32)>, Error> {
        self.read(|view| {
            let meter = selection.meter();
            let after =
                after.map(|(key, position)| view.records.first_from(position).map(|first| (key, first)));
            let sort = Sort { term, descending, after: after.transpose()?, limit };

            let hits = Hits::find(view, pattern, selection, &meter)?;
            let best = match sort.best_by_lists(view, &meter, &hits)? {
                Some(best) => best,
                None => sort.best_among(view, &meter, &hits)?,
            };
            let mut positions = view.records.positions().reader();
            best.into_iter().map(|(key, record)| Ok((key, positions.get(record)?))).collect()
        })
    }

    /// A key that is at most any that [`Shard::sorted`] can give. It reads no column, so it is empty if
    /// the order of the labels says nothing about that of the values.
    pub fn best_sort_key(&self, term: &Term, descending: bool) -> Result<Vec<u8>, Error> {
        self.read(|view| Ok(Leaders::find(view, &Selection::ALL.meter(), (term, descending), 0, 0)?.bound))
    }
}

fn memory_of_thread(budget: &Budget) -> usize {
    (budget.memory_limit().min(DEFAULT_QUERY_MEMORY) / PARTS_OF_BUDGET) as usize / *CORES
}

struct Sort<'s> {
    term: &'s Term,
    descending: bool,
    /// A key, and the first record that is wanted among those that have it.
    after: Option<(&'s [u8], u32)>,
    limit: usize,
}

/// Numbers codes in the order of the sort. The *grade* after those of all values is that of no value.
struct Grades<'a> {
    coder: Coder<'a>,
    len: u32,
    descending: bool,
}

impl Grades<'_> {
    /// The grade of a code, and equally the code of a grade.
    #[inline(always)]
    fn turn(&self, code: u32) -> u32 {
        if self.descending && code < self.len { self.len - 1 - code } else { code.min(self.len) }
    }

    fn key(&mut self, grade: u32) -> Result<Vec<u8>> {
        Ok(sort_key(&self.coder.values.get(self.turn(grade))?, self.descending))
    }

    /// The grades that have a key. There may be several, or none.
    fn with_key(&mut self, key: &[u8]) -> Result<Range<u32>> {
        let start = partition_point(self.len + 1, |grade| Ok(*self.key(grade)? < *key))?;
        let mut end = start;
        while end <= self.len && self.key(end)? == key {
            end += 1;
        }
        Ok(start..end)
    }

    /// The best grade of each record in a batch.
    fn of_records(&mut self, frames: &mut Frames) -> Result<Vec<u32>> {
        let (frame, mut grades) = self.coder.codes(frames)?;
        grades.iter_mut().for_each(|code| *code = self.turn(*code));
        for &frame in frames.path_to(frame)[1..].iter().rev() {
            let mut least = frames.batch.filled(self.len, frames.all[frames.all[frame].above].len)?;
            for (&owner, grade) in frames.descend(frame, &None)?.0.iter().zip(grades) {
                least[owner as usize] = grade.min(least[owner as usize]);
            }
            grades = least;
        }
        Ok(grades)
    }
}

/// The keys and numbers of some records, ascending.
type Best = Vec<(Vec<u8>, u32)>;

impl Sort<'_> {
    /// The first of the hits, if they are among the few records that hold the best values.
    fn best_by_lists(&self, view: View, meter: &Meter, hits: &Hits) -> Result<Option<Best>> {
        let records_per_hit = (view.records.len() as usize).div_ceil(hits.len().max(1));
        let (wanted, most) =
            (self.limit.saturating_mul(MARGIN * records_per_hit), hits.len() / HITS_PER_LEADER);
        // In format 1 a column is made from all lists, however few the hits.
        if wanted > most || !view.has_columns() {
            return Ok(None);
        }
        let Leaders { mut records, bound } =
            Leaders::find(view, meter, (self.term, self.descending), wanted, most)?;
        records.retain(|&record| hits.contains(record));
        let best = self.best_among(view, meter, &Hits::Listed(records))?;
        Ok(Some(best)
            .filter(|best| best.len() == self.limit && best.last().is_some_and(|last| last.0 < bound)))
    }

    fn best_among(&self, view: View, meter: &Meter, hits: &Hits) -> Result<Best> {
        let (mut best, mut memory) = (Vec::new(), meter.budget().reservation());
        hits.for_each_slice(
            view,
            meter,
            memory_of_thread(meter.budget()),
            |slice| self.best_of(slice),
            |more| {
                best.extend(more);
                best.sort();
                best.truncate(self.limit);
                Ok(memory.resize(best.iter().map(|hit| hit.0.len() + size_of_val(hit)).sum())?)
            },
        )?;
        Ok(best)
    }

    fn best_of(&self, slice: Slice) -> Result<Best> {
        let purpose = Purpose { wanted: Wanted::Measured, allows_twins: true, reads_all: false };
        let coder = Coder::new(slice, self.term, purpose)?;
        let mut grades = Grades { len: coder.values.len(), coder, descending: self.descending };
        let mut best = self.least(slice, &mut grades, 0..0)?;
        // Several grades can share the last key, and among them too the first records win.
        if let Some(&(last, _)) = best.last()
            && let key = grades.key(last)?
            && let twins = grades.with_key(&key)?
            && twins.len() > 1
        {
            best = self.least(slice, &mut grades, twins)?;
        }

        let codes = slice.collect(best.iter().map(|&(grade, _)| grades.turn(grade)))?;
        let (mut values, mut value) = (ValueList::new(slice, grades.coder.values, codes), Vec::new());
        let keyed = best.iter().enumerate().map(|(index, &(_, record))| {
            value.clear();
            values.write(index, &mut value)?;
            slice.claim::<u8>(value.len() + size_of::<(Vec<u8>, u32)>())?;
            Ok((sort_key(&value, self.descending), record))
        });
        keyed.collect()
    }

    /// The grades and numbers of the first records, with all of `twins` counting as the first of them.
    fn least(&self, slice: Slice, grades: &mut Grades, twins: Range<u32>) -> Result<Vec<(u32, u32)>> {
        let (tied, first) = self
            .after
            .map_or(Ok((0..0, 0)), |(key, first)| grades.with_key(key).map(|tied| (tied, first)))?;
        let mut least = Least::new(slice, self.limit, slice.len)?;
        slice.for_each_batch(|batch| {
            let graded = grades.of_records(&mut Frames::new(batch)?)?.into_iter().zip(batch.records()?);
            least.extend(graded.map(|(grade, record)| match grade {
                _ if grade < if record < first { tied.end } else { tied.start } => (NONE, record),
                _ if twins.contains(&grade) => (twins.start, record),
                _ => (grade, record),
            }));
            Ok(())
        })?;
        Ok(least.finish())
    }
}

//! The last node of a query path at one place: the union of the lists of the leaves that it accepts, or a
//! probe of the place's column for a few candidates.

use std::ops::Range;

use jxbw_pattern::{NodeId, Test};

use super::cursor::{Cursor, Union, keep};
use super::state::{Candidates, Search};
use crate::codec::{ABSENT, CUT_ABOVE};
use crate::error::Result;
use crate::ids::{Leaf, Place};

/// Reading a long string, which is stored compressed, costs as much as probing this many short values.
const LONG_STRING_PROBES: u32 = 64;
/// So few lists are read only as far as a search needs them, which no scan beats.
const FEW_LISTS: usize = 8;
/// How many numbers of a column are scanned in the time that it takes to open a list, and to read a member.
const SCANNED_A_LIST: usize = 60;
const SCANNED_A_MEMBER: usize = 6;

impl<'a> Search<'a> {
    pub(super) fn present(&self, place: Place) -> Result<Cursor<'a>> {
        Ok(Cursor::or(self.view.xbw.presence(place)?.into_iter().map(Cursor::list).collect()))
    }

    pub(super) fn equal(&mut self, id: NodeId, place: Place) -> Result<Cursor<'a>> {
        let (xbw, found) = (self.view.xbw, self.plan.of(id));
        let among = found.run;
        if among.len() == 1 {
            let is_here = found.places.len() == 1 || xbw.leaf_places().get(among.start)? == place.0;
            return if is_here {
                xbw.posting(Leaf(among.start)).map(Cursor::list)
            } else {
                Ok(Cursor::EMPTY)
            };
        }
        let (leaves, postings) =
            self.readers(id)?.leaves.get_or_insert_with(|| (xbw.by_place(among), xbw.postings()));
        match leaves.find(place.0)? {
            Some(leaf) => postings.get(leaf).map(Cursor::list),
            None => Ok(Cursor::EMPTY),
        }
    }

    /// The numbers that hold a leaf which the plan lists for a node.
    pub(super) fn accepted(&self, id: NodeId, place: Place) -> Result<Cursor<'a>> {
        let (mut union, mut postings) = (Union::default(), self.view.xbw.postings());
        for &(_, leaf) in self.plan.of(id).accepted_at(place) {
            union.add_list(postings.get(leaf)?, self.meter)?;
        }
        Ok(union.finish(self.meter))
    }

    /// Symbols are numbered in value order, so a range is a run of the leaves of a place.
    pub(super) fn between(&self, id: NodeId, place: Place, candidates: Candidates) -> Result<Cursor<'a>> {
        self.meter.spend(16)?;
        let xbw = self.view.xbw;
        let (all, inside) = (xbw.leaves_at(place)?, xbw.leaves_at_among(place, self.plan.of(id).run)?);
        self.of_ranks(place, inside.start - all.start..inside.end - all.start, candidates)
    }

    /// The numbers that hold one of a run of the leaves of a place. Where it takes in most of them, the
    /// others are cheaper to read.
    pub(super) fn of_ranks(
        &self,
        place: Place,
        ranks: Range<u32>,
        candidates: Candidates,
    ) -> Result<Cursor<'a>> {
        if ranks.is_empty() {
            return Ok(Cursor::EMPTY);
        }
        if let Some(numbers) =
            candidates.filter(|numbers| self.view.has_columns() && numbers.len() / 32 < ranks.len())
        {
            return Ok(having(numbers, &self.ranks_of(place, numbers)?, |rank| ranks.contains(&rank)));
        }
        let all = self.view.xbw.leaves_at(place)?;
        if let Some(scanned) = self.scan(place, ranks.clone(), all.len())? {
            return Ok(scanned);
        }
        let inside = all.start + ranks.start..all.start + ranks.end;
        if 4 * inside.len() <= 3 * all.len() {
            return self.union_of(inside);
        }
        let outside = self.union_of((all.start..inside.start).chain(inside.end..all.end))?;
        Ok(self.present(place)?.without(outside))
    }

    /// Scans the column of a place with so many `leaves` for some ranks, if that beats reading their lists.
    fn scan(&self, place: Place, ranks: Range<u32>, leaves: usize) -> Result<Option<Cursor<'a>>> {
        let lists = ranks.len().min(3 * (leaves - ranks.len()));
        if lists <= FEW_LISTS || !self.view.has_columns() {
            return Ok(None);
        }
        let len = self.view.scope_len(self.view.xbw.scope(place)?)?;
        if lists * (SCANNED_A_LIST + SCANNED_A_MEMBER * len as usize / leaves) < len as usize {
            return Ok(None);
        }
        let mut column = self.view.column(place, self.meter)?;
        if !column.is_dense() {
            return Ok(None);
        }
        self.meter.allocate(len as usize / 8)?;
        let selected = column.select(ranks, len, self.meter)?;
        self.meter.release(len as usize / 8);
        Ok(Some(Cursor::of_bits(selected)))
    }

    /// The union of the lists of some leaves, given by where they stand in the order by place.
    pub(super) fn union_of(&self, indexes: impl Iterator<Item = u32>) -> Result<Cursor<'a>> {
        let xbw = self.view.xbw;
        let (mut union, mut leaves, mut postings) =
            (Union::default(), xbw.leaves_by_place().reader(), xbw.postings());
        for index in indexes {
            union.add_list(postings.get(leaves.get(index)?)?, self.meter)?;
        }
        Ok(union.finish(self.meter))
    }

    /// The rank of the leaf that each of some numbers has at a place, or [`ABSENT`].
    fn ranks_of(&self, place: Place, numbers: &[u32]) -> Result<Vec<u32>> {
        self.meter.spend(numbers.len() as u32)?;
        let mut ranks = numbers.to_vec();
        self.view.column(place, self.meter)?.gather(&mut ranks)?;
        Ok(ranks)
    }

    pub(super) fn passing(
        &mut self,
        id: NodeId,
        test: &Test,
        place: Place,
        candidates: Candidates,
    ) -> Result<Cursor<'a>> {
        if self.plan.of(id).accepted.is_none() {
            if let Test::Time(nanos) = test {
                return self.in_time(id, nanos, place, candidates);
            }
            if let Some(numbers) = candidates.filter(|_| self.view.has_columns())
                && let Some(passing) = self.probe(id, place, numbers)?
            {
                return Ok(passing);
            }
            self.plan.apply_test(id, test)?;
        }
        self.accepted(id, place)
    }

    /// Tests the distinct values of some numbers. It gives up once all the probes for this node have cost
    /// about as much as testing every value would.
    fn probe(&mut self, id: NodeId, place: Place, numbers: &[u32]) -> Result<Option<Cursor<'a>>> {
        let ranks = self.ranks_of(place, numbers)?;
        let mut passing = ranks.clone();
        passing.sort_unstable();
        passing.dedup();
        passing.pop_if(|rank| *rank == ABSENT);
        let (mut leaves, mut is_spent) = (self.view.leaves(place, self.meter)?, false);
        keep(&mut passing, |rank| {
            is_spent = self.plan.of(id).worth_probing == 0;
            if is_spent {
                return Ok(false);
            }
            let label = leaves.label(rank)?;
            self.plan.count_probes(id, if label.len() > CUT_ABOVE { LONG_STRING_PROBES } else { 1 });
            Ok(self.plan.matcher.matches_label(id, label)?)
        })?;
        Ok((!is_spent).then(|| having(numbers, &ranks, |rank| passing.binary_search(&rank).is_ok())))
    }
}

/// Those of `numbers` whose entry in `ranks` is wanted.
fn having<'a>(numbers: &[u32], ranks: &[u32], is_wanted: impl Fn(u32) -> bool) -> Cursor<'a> {
    Cursor::of_sorted(
        numbers.iter().zip(ranks).filter(|(_, rank)| is_wanted(**rank)).map(|(number, _)| *number).collect(),
    )
}

//! Matches an array pattern, which leads from the numbers of one scope to those of the scope above.

use std::mem::replace;
use std::ops::Range;

use jxbw_budget::Meter;

use super::bit_parallel;
use super::build::{ArrayCursor, Cursor, Source};
use super::bulk::{keep_changed, read_out};
use super::cost::Way;
use crate::codec::END;
use crate::cpu::Cpu;
use crate::error::Result;

/// How many arrays are matched together.
const BATCH: usize = 256;

impl ArrayCursor<'_> {
    /// See [`Cursor::seek`]. Once an array matches, the rest of its elements are never read.
    pub fn seek(&mut self, target: u32, limit: u32, meter: &Meter) -> Result<u32> {
        let mut from =
            if target == self.resume.0 { self.resume.1 } else { self.arrays.first_element(target)? };
        let end = self.arrays.first_element(limit)?;
        while from < end {
            meter.tick()?;
            from = self.elements[0].seek(from, end, meter)?;
            if from >= end {
                break;
            }
            let (array, elements) = self.arrays.holding(from)?;
            let Some(next) = self.mismatch(elements.clone(), meter)? else {
                let owner = self.arrays.owner(array)?;
                self.resume = (owner + 1, elements.end);
                return Ok(owner);
            };
            if next >= self.arrays.elements() {
                return Ok(END);
            }
            from = self.arrays.holding(next)?.1.start;
        }
        self.arrays.owner_of(from)
    }

    /// See [`Cursor::contains`].
    pub fn contains(&mut self, owner: u32, meter: &Meter) -> Result<bool> {
        let Some(array) = self.arrays.of(owner)? else { return Ok(false) };
        Ok(self.elements[0].seek(array.start, array.end, meter)? < array.end
            && self.mismatch(array, meter)?.is_none())
    }

    /// See [`Cursor::into_vec`].
    pub fn into_vec(mut self: Box<Self>, meter: &Meter) -> Result<Vec<u32>> {
        match self.cheapest_way().1 {
            Way::Seeking => read_out(|target| self.seek(target, END, meter), meter),
            Way::Listing => self.list_and_match(meter),
            Way::BitParallel => {
                let ArrayCursor { arrays, elements, order, .. } = &mut *self;
                let parts = in_order(order).iter().map(|&index| replace(&mut elements[index], Cursor::EMPTY));
                let mut matches = bit_parallel::matches(arrays, parts, meter)?;
                arrays.replace_with_owners(&mut matches).map(|()| matches)
            }
        }
    }

    fn list_and_match(&mut self, meter: &Meter) -> Result<Vec<u32>> {
        let mut arrays = replace(&mut self.elements[0], Cursor::EMPTY).into_vec(meter)?;
        if !self.order.is_empty() {
            self.elements[0] = Cursor::of_sorted(arrays.clone());
        }
        self.arrays.replace_with_arrays(&mut arrays)?;
        arrays.dedup();
        if !self.order.is_empty() {
            self.keep_matching(&mut arrays, meter)?;
        }
        self.arrays.replace_with_owners(&mut arrays).map(|()| arrays)
    }

    /// Keeps those of some ascending owners whose arrays match.
    pub fn filter(&mut self, owners: &mut Vec<u32>, meter: &Meter) -> Result<()> {
        keep_changed(owners, |owner| {
            Ok(self.arrays.owned_by(*owner)?.map(|array| *owner = array).is_some())
        })?;
        self.keep_matching(owners, meter)?;
        self.arrays.replace_with_owners(owners)
    }

    /// Keeps those of some ascending arrays that match. Each part picks in a batch of them before the next
    /// does, so that its seeks follow one another in one loop.
    fn keep_matching(&mut self, arrays: &mut Vec<u32>, meter: &Meter) -> Result<()> {
        let (mut kept, mut open) = (0, Vec::with_capacity(arrays.len().min(BATCH)));
        for start in (0..arrays.len()).step_by(BATCH) {
            for &array in arrays[start..].iter().take(BATCH) {
                let Range { start, end } = self.arrays.elements_of(array)?;
                open.push(OpenArray { array, from: start, end });
            }
            for &index in in_order(&self.order) {
                meter.spend(open.len() as u32)?;
                self.elements[index].pick_in_each(&mut open, meter)?;
            }
            for OpenArray { array, .. } in open.drain(..) {
                arrays[kept] = array;
                kept += 1;
            }
        }
        arrays.truncate(kept);
        Ok(())
    }

    /// Nothing if the array with these elements matches. Otherwise an element past it, such that no
    /// array that ends before that element matches either.
    #[inline(always)]
    fn mismatch(&mut self, array: Range<u32>, meter: &Meter) -> Result<Option<u32>> {
        meter.spend(self.order.len() as u32)?;
        for element in &mut self.elements[1..] {
            let found = element.seek(array.start, array.end, meter)?;
            if found >= array.end {
                return Ok(Some(found));
            }
        }
        // The earliest pick for each element leaves the most room for those after it.
        let mut from = array.start;
        for &index in &self.order {
            let pick = self.elements[index].seek(from, array.end, meter)?;
            if pick >= array.end {
                return Ok(Some(pick));
            }
            from = pick + 1;
        }
        Ok(None)
    }
}

impl Cursor<'_> {
    /// Keeps the arrays that still hold a member, and moves past the first of those in each.
    fn pick_in_each(&mut self, arrays: &mut Vec<OpenArray>, meter: &Meter) -> Result<()> {
        match &mut self.source {
            Source::List(list) => Cpu::detect().run(
                #[inline(always)]
                |cpu| {
                    keep_changed(
                        arrays,
                        #[inline(always)]
                        |open| Ok(open.pick(list.seek_on(cpu, open.from))),
                    )
                },
            ),
            Source::Set(set, hint) => {
                keep_changed(arrays, |open| Ok(open.pick(set.seek(open.from, open.end, hint))))
            }
            _ => keep_changed(arrays, |open| Ok(open.pick(self.seek(open.from, open.end, meter)?))),
        }
    }
}

/// An array that is being matched, with the elements that follow the picks so far.
#[derive(Clone, Copy)]
struct OpenArray {
    array: u32,
    from: u32,
    end: u32,
}

impl OpenArray {
    /// Moves past an element, and says whether it is one of this array.
    #[inline(always)]
    fn pick(&mut self, element: u32) -> bool {
        self.from = element.wrapping_add(1);
        element < self.end
    }
}

/// The indexes of the parts in the pattern's order.
fn in_order(order: &[usize]) -> &[usize] {
    if order.is_empty() { &[0] } else { order }
}

//! Matches an array pattern, and so lifts numbers from one scope to the one above.

use std::mem::replace;
use std::ops::Range;

use super::bulk::{Cost, SEEK, read_out};
use super::{Cursor, Meter, Set, sweep};
use crate::codec::END;
use crate::error::Result;
use crate::tree::Arrays;

pub struct ArrayCursor<'a> {
    arrays: Arrays<'a>,
    /// A cursor for each element of the pattern, rarest first.
    elements: Vec<Cursor<'a>>,
    /// Their indexes in the pattern's order. Empty for a single element, which is never out of it.
    order: Vec<usize>,
    /// The owner after the last match, and its first element. A scan asks for it next.
    resume: (u32, u32),
}

impl<'a> ArrayCursor<'a> {
    pub fn new(arrays: Arrays<'a>, elements: Vec<Cursor<'a>>) -> ArrayCursor<'a> {
        if elements.len() == 1 {
            return ArrayCursor { arrays, elements, order: Vec::new(), resume: (0, 0) };
        }
        let mut numbered: Vec<_> = elements.into_iter().enumerate().collect();
        numbered.sort_unstable_by_key(|(_, element)| element.estimate());
        let mut order = vec![0; numbered.len()];
        numbered.iter().enumerate().for_each(|(index, (rank, _))| order[*rank] = index);
        ArrayCursor {
            arrays,
            elements: numbered.into_iter().map(|(_, element)| element).collect(),
            order,
            resume: (0, 0),
        }
    }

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
        if let Some(marks) = self.arrays.marks()
            && sweep::cost(&self.arrays, &self.elements) < self.seeking_cost()
        {
            let ArrayCursor { arrays, elements, order, .. } = &mut *self;
            let order = if order.is_empty() { &[0] } else { &order[..] };
            let in_order = order.iter().map(|&index| replace(&mut elements[index], Cursor::EMPTY));
            let mut matches = sweep::matches(marks, arrays.elements(), in_order, meter)?;
            return arrays.replace_with_owners(&mut matches).map(|()| matches);
        }
        // Every member of the rarest part will be sought, unless arrays hold many each.
        let rarest = &mut self.elements[0];
        if rarest.known_len().is_none() && rarest.estimate() / 2 <= self.arrays.len() {
            *rarest = Cursor::set(Set::of_sorted(replace(rarest, Cursor::EMPTY).into_vec(meter)?));
        }
        read_out(|target| self.seek(target, END, meter), meter)
    }

    /// See [`Cursor::cost`].
    pub fn cost(&self) -> Cost {
        let sweeping = self.arrays.marks().map_or(Cost::MAX, |_| sweep::cost(&self.arrays, &self.elements));
        sweeping.min(self.seeking_cost())
    }

    /// Each array that the rarest part leads to takes a seek or more, unless another part leaps over it.
    fn seeking_cost(&self) -> Cost {
        let arrays = self.elements[0].estimate().min(self.arrays.len());
        let are_plain = self.elements.iter().all(|element| element.known_len().is_some());
        Cost::from(arrays) * if are_plain { SEEK * 3 / 2 } else { SEEK * 4 }
    }

    /// Nothing if the array with these elements matches. Otherwise an element past it, such that no
    /// array that ends before that element matches either.
    #[inline(always)]
    fn mismatch(&mut self, array: Range<u32>, meter: &Meter) -> Result<Option<u32>> {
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

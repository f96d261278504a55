//! How the numbers of one scope map to those of the scope above.

use std::ops::Range;

use super::Xbw;
use crate::codec::{Ascending, END};
use crate::error::Result;
use crate::file::Tag;
use crate::ids::Place;

/// The arrays, other than empty ones, whose elements lie at one place, numbered in input order.
/// Each has an *owner*, its number in the scope above, and a run of element numbers.
pub struct Arrays<'a> {
    /// Both end in one more entry than there are arrays.
    owners: Ascending<'a>,
    starts: Ascending<'a>,
}

impl<'a> Arrays<'a> {
    pub fn new(xbw: Xbw<'a>, elements: Place) -> Result<Arrays<'a>> {
        let entries = xbw.ints(Tag::ArrayStarts).range(elements.0)?;
        Ok(Arrays {
            owners: Ascending::new(xbw.ints(Tag::Owners), entries.clone())?,
            starts: Ascending::new(xbw.ints(Tag::ElementStarts), entries)?,
        })
    }

    pub fn len(&self) -> u32 {
        self.starts.last_index()
    }

    /// How many elements the arrays have in all.
    #[inline]
    pub fn elements(&self) -> u32 {
        self.starts.last_value()
    }

    /// The first element whose owner is at least `owner`, or else [`Arrays::elements`].
    #[inline]
    pub fn first_element(&mut self, owner: u32) -> Result<u32> {
        if owner >= self.owners.last_value() {
            return Ok(self.elements());
        }
        let array = self.owners.first_at_least(owner)?;
        self.starts.get(array)
    }

    /// The array that holds `element`, and all of its elements.
    #[inline]
    pub fn holding(&mut self, element: u32) -> Result<(u32, Range<u32>)> {
        self.starts.around(element)
    }

    #[inline]
    pub fn owner(&mut self, array: u32) -> Result<u32> {
        self.owners.get(array)
    }

    /// The owner of the array that holds `element`, or [`END`] past the last element.
    #[inline]
    pub fn owner_of(&mut self, element: u32) -> Result<u32> {
        if element >= self.elements() {
            return Ok(END);
        }
        let (array, _) = self.holding(element)?;
        self.owner(array)
    }
}

/// The arrays between a place and the root, innermost first.
pub struct Route<'a>(Vec<Arrays<'a>>);

impl<'a> Route<'a> {
    pub fn new(xbw: Xbw<'a>, place: Place) -> Result<Route<'a>> {
        let mut levels = Vec::new();
        let mut scope = xbw.scope(place)?;
        while scope != Place::ROOT {
            levels.push(Arrays::new(xbw, scope)?);
            scope = xbw.scope_above(scope)?;
        }
        Ok(Route(levels))
    }

    /// Whether the place lies in no array, so that its numbers are those of records.
    pub fn is_direct(&self) -> bool {
        self.0.is_empty()
    }

    /// The record that holds `number`. On the way, `index` is told where in each array it lies.
    #[inline]
    pub fn ascend(&mut self, mut number: u32, mut index: impl FnMut(u32)) -> Result<u32> {
        for arrays in &mut self.0 {
            let (array, elements) = arrays.holding(number)?;
            index(number - elements.start);
            number = arrays.owner(array)?;
        }
        Ok(number)
    }

    /// The first number that lies in `record` or a later one.
    #[inline]
    pub fn descend(&mut self, record: u32) -> Result<u32> {
        self.0.iter_mut().rev().try_fold(record, |owner, arrays| arrays.first_element(owner))
    }
}

//! How the numbers of one scope map to those of the scope above.

use std::num::NonZeroU32;
use std::ops::Range;

use super::Xbw;
use crate::codec::{Ascending, BitSet, END, Marks, kernels};
use crate::cpu::Cpu;
use crate::error::Result;
use crate::file::Tag;
use crate::ids::Place;

/// Whether a scope's arrays are so many, and so short, that a bit for each element pays.
pub fn deserve_marks(arrays: u32, elements: u32) -> bool {
    arrays >= 64 && elements / arrays < 64
}

/// The arrays, other than empty ones, whose elements lie at one place, numbered in input order.
/// Each has an *owner*, its number in the scope above, and a run of element numbers.
pub struct Arrays<'a> {
    /// Both end in one more entry than there are arrays.
    owners: Ascending<'a>,
    starts: Ascending<'a>,
    shortcut: Option<Shortcut<'a>>,
}

/// What leads from an element to its array without a search of the starts.
#[derive(Clone, Copy)]
enum Shortcut<'a> {
    /// The starts once more, as bits.
    Marks(Marks<'a>),
    /// The length of every array.
    Length(NonZeroU32),
}

impl<'a> Arrays<'a> {
    pub fn new(xbw: Xbw<'a>, elements: Place) -> Result<Arrays<'a>> {
        let entries = xbw.ints(Tag::ArrayStarts).range(elements.0)?;
        let owners = Ascending::new(xbw.ints(Tag::Owners), entries.clone())?;
        let starts = Ascending::new(xbw.ints(Tag::ElementStarts), entries)?;
        let (len, total, mark_starts) = (starts.last_index(), starts.last_value(), xbw.ints(Tag::MarkStarts));
        let mut shortcut = None;
        if deserve_marks(len, total) && mark_starts.0.len() > 0 {
            shortcut = match mark_starts.range(elements.0)? {
                // Marks are left out only where all arrays are of one length.
                none if none.is_empty() => NonZeroU32::new(total / len).map(Shortcut::Length),
                entries => Some(Shortcut::Marks(Marks::new(xbw.file.section(Tag::Marks), entries))),
            };
        }
        Ok(Arrays { owners, starts, shortcut })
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
        self.start_of(array)
    }

    /// The array that holds `element`, and all of its elements.
    #[inline]
    pub fn holding(&mut self, element: u32) -> Result<(u32, Range<u32>)> {
        let (array, elements) = match self.shortcut {
            Some(Shortcut::Length(length)) => (element / length, None),
            Some(Shortcut::Marks(marks)) => marks.around(element).map(|gap| (gap.index, gap.range))?,
            None => return self.starts.around(element),
        };
        Ok((array, elements.map_or_else(|| self.elements_of(array), Ok)?))
    }

    /// Replaces each of some elements with its array. With a shortcut no look-up waits for another, so
    /// their cache misses overlap.
    pub fn replace_with_arrays(&mut self, elements: &mut [u32]) -> Result<()> {
        Cpu::detect().run(
            #[inline(always)]
            |_| {
                match self.shortcut {
                    Some(Shortcut::Length(length)) => kernels::divide(elements, length),
                    Some(Shortcut::Marks(marks)) => {
                        for element in elements {
                            *element = marks.around(*element)?.index;
                        }
                    }
                    None => {
                        for element in elements {
                            *element = self.starts.around(*element)?.0;
                        }
                    }
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    pub fn elements_of(&mut self, array: u32) -> Result<Range<u32>> {
        Ok(self.start_of(array)?..self.start_of(array + 1)?)
    }

    #[inline(always)]
    fn start_of(&mut self, array: u32) -> Result<u32> {
        match self.shortcut {
            Some(Shortcut::Length(length)) => Ok(array * length.get()),
            _ => self.starts.get(array),
        }
    }

    #[inline]
    pub fn owner(&mut self, array: u32) -> Result<u32> {
        self.owners.get(array)
    }

    /// Replaces each of some arrays with its owner.
    pub fn replace_with_owners(&mut self, arrays: &mut [u32]) -> Result<()> {
        self.owners.look_up(arrays)
    }

    /// Whether the arrays are many and short, so that they have [`Arrays::marks`].
    pub fn has_marks(&self) -> bool {
        self.shortcut.is_some()
    }

    /// A bit for the first element of each array, and one for [`Arrays::elements`].
    pub fn marks(&self) -> Result<Vec<u64>> {
        let length = match self.shortcut {
            Some(Shortcut::Marks(marks)) => return marks.words().map(Vec::from_iter),
            Some(Shortcut::Length(length)) => length.get() as usize,
            None => return Ok(Vec::new()),
        };
        // The bits repeat after as many words as an array has elements.
        let mut period = BitSet::up_to(64 * length as u32 - 1);
        (0..64).for_each(|array| period.insert(array * length as u32));
        Ok(period.words.repeat((self.elements() as usize / 64 + 1).div_ceil(length)))
    }

    /// The array that `owner` has, if it has one.
    #[inline(always)]
    pub fn owned_by(&mut self, owner: u32) -> Result<Option<u32>> {
        self.owners.find(owner)
    }

    /// The elements of that array.
    #[inline]
    pub fn of(&mut self, owner: u32) -> Result<Option<Range<u32>>> {
        self.owned_by(owner)?.map(|array| self.elements_of(array)).transpose()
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

    /// The record that holds `number`.
    #[inline]
    pub fn ascend(&mut self, mut number: u32) -> Result<u32> {
        for arrays in &mut self.0 {
            let (array, _) = arrays.holding(number)?;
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

//! Estimates of work, by which a cursor chooses between seeking and reading in bulk.

use super::build::{ArrayCursor, Cursor, Source};
use crate::codec::Bitmap;

/// Work, in units of one member decoded in a row: a nanosecond or two.
pub type Cost = u64;

/// The cost of one seek.
pub const SEEK: Cost = 12;

/// The cost of making a set of bits.
pub fn clearing_cost(greatest: u32) -> Cost {
    SEEK + Cost::from(greatest) / 1024
}

/// What a meter counts for intersecting some bitmaps over so many numbers.
#[inline]
pub fn common_work(bitmaps: &[Bitmap], numbers: u64) -> u32 {
    ((1 + numbers / 512) * bitmaps.len() as u64).try_into().unwrap_or(u32::MAX)
}

impl Cursor<'_> {
    /// About what [`Cursor::into_bits`] costs, apart from clearing the bits.
    pub(super) fn cost(&self) -> Cost {
        let estimate = Cost::from(self.estimate());
        let filter = |part: &Cursor| estimate + part.cost().min(estimate * SEEK);
        match &self.source {
            Source::Empty | Source::Set(..) => estimate,
            Source::List(list) => list.stored().into(),
            Source::Bitmaps(bitmaps, _) => bitmaps.iter().map(|bitmap| bitmap.span() / 64).sum(),
            Source::And(parts) => parts[0].cost() + parts[1..].iter().map(filter).sum::<Cost>(),
            Source::Or(parts) => parts.iter().map(Cursor::cost).sum(),
            Source::Without(pair) => pair[0].cost() + filter(&pair[1]),
            Source::Array(array) if !array.arrays.has_marks() => array.seeking_cost(),
            Source::Array(array) => array.seeking_cost().min(array.bit_parallel_cost()),
            Source::Computed(_) => estimate * SEEK * 4,
        }
    }
}

impl ArrayCursor<'_> {
    /// Each array that the rarest part leads to takes a seek or more, unless another part leaps over it.
    pub fn seeking_cost(&self) -> Cost {
        let arrays = self.elements[0].estimate().min(self.arrays.len());
        Cost::from(arrays) * if self.are_plain() { SEEK * 3 / 2 } else { SEEK * 4 }
    }

    /// Whether each part is a list or a set.
    pub fn are_plain(&self) -> bool {
        self.elements.iter().all(|element| element.known_len().is_some())
    }

    pub fn bit_parallel_cost(&self) -> Cost {
        let pass = clearing_cost(self.arrays.elements()) + Cost::from(self.arrays.elements() / 64);
        let matches = Cost::from(self.elements[0].estimate().min(self.arrays.len()));
        pass + matches + self.elements.iter().map(|element| pass + element.cost()).sum::<Cost>()
    }
}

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
            Source::Array(array) => array.cheapest_way().0,
            Source::Computed(_) => estimate * SEEK * 4,
        }
    }
}

/// How all the matches of an array pattern are found.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    /// Array by array. Members that cannot matter are leapt over.
    Seeking,
    /// The rarest part is read out, and the others look in the arrays that it leads to.
    Listing,
    BitParallel,
}

impl ArrayCursor<'_> {
    pub fn cheapest_way(&self) -> (Cost, Way) {
        let (rarest, arrays) = (Cost::from(self.elements[0].estimate()), Cost::from(self.arrays.len()));
        let reading: Cost = self.elements.iter().map(Cursor::cost).sum();
        let are_plain = self.elements.iter().all(|element| element.known_len().is_some());
        let seeks = rarest.min(arrays) * if are_plain { SEEK * 3 / 2 } else { SEEK * 4 };
        let has_marks = self.arrays.has_marks();
        let by_rarest = match self.elements.len() {
            _ if rarest / 2 > arrays => (seeks, Way::Seeking),
            1 => (reading + rarest * if has_marks { 2 } else { SEEK }, Way::Listing),
            _ if are_plain => (seeks, Way::Seeking),
            _ => (seeks, Way::Listing),
        };
        let pass = clearing_cost(self.arrays.elements()) + Cost::from(self.arrays.elements() / 64);
        let bit_parallel = pass * (1 + self.elements.len() as Cost) + reading + rarest.min(arrays);
        if has_marks { by_rarest.min((bit_parallel, Way::BitParallel)) } else { by_rarest }
    }
}

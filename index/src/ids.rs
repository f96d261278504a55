//! The numbers that name the parts of a shard's tree.
//!
//! Scope numbers, which posting lists hold, stay plain `u32`: every cursor does arithmetic on them.

use std::marker::PhantomData;
use std::ops::Range;

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl From<u32> for $name {
            fn from(number: u32) -> $name {
                $name(number)
            }
        }
    };
}

id! {
    /// A node of the merged tree: one path from a record's root. Numbered in XBW order.
    Place
}
id! {
    /// The label of the edge into a place: the root, an array element, or a key by its rank.
    Edge
}
id! {
    /// A distinct value, by its rank in value order.
    Symbol
}
id! {
    /// A symbol at a place. Numbered by symbol, then by place.
    Leaf
}

impl Place {
    /// The record itself.
    pub const ROOT: Place = Place(0);
}

impl Edge {
    pub const ROOT: Edge = Edge(0);
    pub const ELEMENT: Edge = Edge(1);
    const FIRST_KEY: u32 = 2;

    pub fn of_key(rank: u32) -> Edge {
        Edge(rank + Edge::FIRST_KEY)
    }

    /// The rank of the key, if this is one.
    pub fn key(self) -> Option<u32> {
        self.0.checked_sub(Edge::FIRST_KEY)
    }
}

/// Consecutive numbers of one type.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span<T> {
    pub start: u32,
    pub end: u32,
    of: PhantomData<T>,
}

impl<T: From<u32> + Copy> Span<T> {
    pub fn new(range: Range<u32>) -> Span<T> {
        Span { start: range.start, end: range.end.max(range.start), of: PhantomData }
    }

    pub fn range(self) -> Range<u32> {
        self.start..self.end
    }

    pub fn len(self) -> u32 {
        self.end - self.start
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub fn iter(self) -> impl Iterator<Item = T> {
        self.range().map(T::from)
    }
}

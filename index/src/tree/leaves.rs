//! The leaves of the tree and their posting lists, by symbol and by place.

use std::ops::Range;

use super::{POSTINGS, PRESENCE, Route, VALUES, Xbw};
use crate::codec::{Dictionary, END, Finger, IntArray, List, Lists};
use crate::cpu::Cpu;
use crate::error::Result;
use crate::file::Tag;
use crate::ids::{Leaf, Place, Span, Symbol};

/// A place with more leaves than this also stores the union of their lists.
pub const CROWD: usize = 4;

impl<'a> Xbw<'a> {
    /// The paper's TreeIDs: the first `limit` records that hold `leaf`.
    pub fn tree_ids(self, leaf: Leaf, limit: usize) -> Result<Vec<u32>> {
        let mut route = Route::new(self, Place(self.leaf_places().get(leaf.0)?))?;
        let mut list = self.posting(leaf)?;
        let mut records = Vec::new();
        let mut number = list.seek(0);
        while number != END && records.len() < limit {
            let record = route.ascend(number)?;
            records.push(record);
            number = list.seek(route.descend(record + 1)?);
        }
        Ok(records)
    }

    /// The labels of the symbols.
    pub fn values(self) -> Result<Dictionary<'a>> {
        Dictionary::new(self.file, VALUES)
    }

    /// The leaves of some symbols, at any place.
    pub fn leaves_of(self, symbols: Span<Symbol>) -> Result<Span<Leaf>> {
        let mut starts = self.symbol_starts().reader();
        Ok(Span::new(starts.get(symbols.start)?..starts.get(symbols.end)?))
    }

    /// Starts to load what leads from the symbols near one to their lists. Each of those steps would
    /// otherwise wait for memory in turn.
    #[inline]
    pub fn prefetch_leaves(self, near: Symbol) {
        if let Some(leaf) = self.symbol_starts().prefetch(near.0) {
            for tag in [Tag::LeafPlaces, POSTINGS[0], POSTINGS[1]] {
                self.ints(tag).prefetch(leaf);
            }
        }
    }

    /// The last step of SubPathSearch: the leaves of `symbol` at some places.
    pub fn leaves_within(self, symbol: Symbol, places: Span<Place>) -> Result<Span<Leaf>> {
        let leaves = self.symbol_starts().range(symbol.0)?;
        self.leaf_places().find_all(leaves, places.range()).map(Span::new)
    }

    /// Finds the leaf at a place among some leaves of one symbol.
    #[inline]
    pub fn by_place(self, among: Span<Leaf>) -> Finger<'a> {
        Finger::new(self.leaf_places(), among.range())
    }

    /// The first leaf of each symbol, and then the number of leaves.
    pub fn symbol_starts(self) -> IntArray<'a> {
        self.ints(Tag::SymbolStarts)
    }

    /// The place of each leaf.
    #[inline]
    pub fn leaf_places(self) -> IntArray<'a> {
        self.ints(Tag::LeafPlaces)
    }

    /// All leaves by place, and then in value order.
    pub fn leaves_by_place(self) -> IntArray<'a> {
        self.ints(Tag::PlaceLeaves)
    }

    /// Where the leaves of `place` lie in [`Xbw::leaves_by_place`].
    pub fn leaves_at(self, place: Place) -> Result<Range<u32>> {
        self.ints(Tag::PlaceStarts).range(place.0)
    }

    /// The same for just those leaves that are `among` some.
    pub fn leaves_at_among(self, place: Place, among: Span<Leaf>) -> Result<Range<u32>> {
        self.leaves_by_place().find_all(self.leaves_at(place)?, among.range())
    }

    /// The posting list of each leaf.
    #[inline]
    pub fn postings(self) -> Lists<'a> {
        Lists::new(self.file, POSTINGS, Cpu::detect())
    }

    /// The posting list of one leaf.
    pub fn posting(self, leaf: Leaf) -> Result<List<'a>> {
        Lists::only(self.file, POSTINGS, leaf.0)
    }

    /// Up to [`CROWD`] disjoint lists that together hold each number in which `place` has a value.
    pub fn presence(self, place: Place) -> Result<Vec<List<'a>>> {
        let crowded = self.ints(Tag::Crowded);
        if let Some(number) = crowded.find(0..crowded.len()?, place.0)? {
            return Ok(vec![Lists::only(self.file, PRESENCE, number)?]);
        }
        let mut postings = self.postings();
        self.leaves_at(place)?.map(|index| postings.get(self.leaves_by_place().get(index)?)).collect()
    }
}

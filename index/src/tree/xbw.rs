//! Navigation among places: the paper's operations.
//!
//! Places are sorted by their upward paths: their own edge, then their parent's, and so on. So the
//! places that end in any given path are consecutive, and among the places of one edge the parents
//! ascend. The succinct form costs a cache miss for each bit of a label, so parents are also
//! stored plainly, for the steps that a search repeats for each candidate root.

use std::ops::Range;
use std::sync::OnceLock;

use super::known_keys::{KeyEdge, KnownKeys};
use super::{KEYS, Succinct};
use crate::codec::{Dictionary, Finger, Found, IntArray};
use crate::error::Result;
use crate::file::{ShardFile, Tag};
use crate::ids::{Edge, Place, Span};

/// Up to this many places, a binary search of their parents beats two ranks in the wavelet matrix.
const FEW_PLACES: u32 = 128;

/// What is kept of a tree once it has been needed.
#[derive(Default)]
pub struct LoadedTree {
    /// Loading it checks all of its pages.
    succinct: OnceLock<Result<Box<Succinct>>>,
    keys: KnownKeys,
}

#[derive(Clone, Copy)]
pub struct Xbw<'a> {
    pub file: &'a ShardFile,
    loaded: &'a LoadedTree,
}

impl<'a> Xbw<'a> {
    pub fn new(file: &'a ShardFile, loaded: &'a LoadedTree) -> Xbw<'a> {
        Xbw { file, loaded }
    }

    /// The paper's Children: the slots of the edges out of `place`.
    pub fn children(self, place: Place) -> Result<Range<u32>> {
        let succinct = self.succinct()?;
        Ok(succinct.block_start(place)?..succinct.block_start(Place(place.0 + 1))?)
    }

    /// The paper's RankedChild: the child of this rank, from 0, in the order of their edges.
    pub fn ranked_child(self, place: Place, rank: u32) -> Result<Option<(Edge, Place)>> {
        let Some(slot) = self.children(place)?.nth(rank as usize) else { return Ok(None) };
        let succinct = self.succinct()?;
        let edge = succinct.edge(slot)?;
        Ok(Some((edge, Place(self.places_of(edge)?.start + succinct.rank(edge, slot)?))))
    }

    /// The paper's CharRankedChild. Merging leaves one child at most for an edge, so it has no rank.
    pub fn char_ranked_child(self, place: Place, edge: Edge) -> Result<Option<Place>> {
        let (places, slots) = (self.places_of(edge)?, self.children(place)?);
        Ok(self.reached_from(slots, edge, places)?.iter().next())
    }

    /// The paper's Parent, with the edge that leads from it to `place`. The root has none.
    #[allow(dead_code)] // Searches read the plain `parents` instead.
    pub fn parent(self, place: Place) -> Result<Option<(Place, Edge)>> {
        if place == Place::ROOT {
            return Ok(None);
        }
        let starts = self.ints(Tag::EdgeStarts);
        let edge = Edge(starts.first_at_least(1..starts.len()?, place.0 + 1)? - 1);
        let succinct = self.succinct()?;
        let slot = succinct.select(edge, place.0 - starts.get(edge.0)?)?;
        Ok(Some((succinct.block_of(slot)?, edge)))
    }

    /// The paper's SubPathSearch, an edge at a time, so that query paths share the work on their
    /// common start: from the places that end in some path to those that end in it and `edge`.
    pub fn subpath_search(self, from: Span<Place>, edge: Edge) -> Result<Span<Place>> {
        self.step(from, (edge, self.places_of(edge)?))
    }

    /// The same for the edge of a key.
    pub fn subpath_search_by_key(self, from: Span<Place>, key: &[u8]) -> Result<Span<Place>> {
        let find = || self.edge_of(key)?.map(|edge| Ok((edge, self.places_of(edge)?))).transpose();
        self.loaded.keys.get_or_find(key, find)?.map_or(Ok(Span::default()), |edge| self.step(from, edge))
    }

    fn step(self, from: Span<Place>, (edge, places): KeyEdge) -> Result<Span<Place>> {
        if from == self.places()? {
            return Ok(places);
        }
        if from.len() == 1 || places.len() <= FEW_PLACES {
            return self.parents().find_all(places.range(), from.range()).map(Span::new);
        }
        let succinct = self.succinct()?;
        let slots = succinct.block_start(Place(from.start))?..succinct.block_start(Place(from.end))?;
        self.reached_from(slots, edge, places)
    }

    /// Those of `places`, which are all that `edge` leads to, whose edges lie in `slots`.
    fn reached_from(self, slots: Range<u32>, edge: Edge, places: Span<Place>) -> Result<Span<Place>> {
        if places.is_empty() {
            return Ok(places);
        }
        let succinct = self.succinct()?;
        let [start, end] = [succinct.rank(edge, slots.start)?, succinct.rank(edge, slots.end)?];
        Ok(Span::new(places.start + start..places.start + end))
    }

    /// Finds the child of a place among some places of one edge.
    #[inline]
    pub fn by_parent(self, among: Span<Place>) -> Finger<'a> {
        Finger::new(self.parents(), among.range())
    }

    /// The parent of each place. The root is its own.
    #[inline]
    pub fn parents(self) -> IntArray<'a> {
        self.ints(Tag::Parents)
    }

    /// The element place or root whose numbers the lists at `place` hold.
    #[inline]
    pub fn scope(self, place: Place) -> Result<Place> {
        self.scopes().get(place.0).map(Place)
    }

    /// The scope of each place.
    #[inline]
    pub fn scopes(self) -> IntArray<'a> {
        self.ints(Tag::Scopes)
    }

    /// The scope of the arrays whose elements lie at `elements`.
    pub fn scope_above(self, elements: Place) -> Result<Place> {
        self.scope(Place(self.parents().get(elements.0)?))
    }

    pub fn places(self) -> Result<Span<Place>> {
        Ok(Span::new(0..self.parents().len()?))
    }

    /// The places that `edge` leads to.
    pub fn places_of(self, edge: Edge) -> Result<Span<Place>> {
        self.ints(Tag::EdgeStarts).range(edge.0).map(Span::new)
    }

    pub fn keys(self) -> Result<Dictionary<'a>> {
        Dictionary::new(self.file, KEYS)
    }

    /// The edge for `key`, if any record has that key.
    pub fn edge_of(self, key: &[u8]) -> Result<Option<Edge>> {
        Ok(match self.keys()?.locate(key)? {
            Found::At(rank) => Some(Edge::of_key(rank)),
            _ => None,
        })
    }

    #[inline]
    pub(super) fn ints(self, tag: Tag) -> IntArray<'a> {
        IntArray(self.file.section(tag))
    }

    fn succinct(self) -> Result<&'a Succinct> {
        let load = || Succinct::load(self.file.shared(Tag::Succinct)?).map(Box::new);
        self.loaded.succinct.get_or_init(load).as_deref().map_err(|fault| *fault)
    }
}

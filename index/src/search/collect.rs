//! Step 3: follows a query tree down from one place, and combines the lists that it ends in.

use super::lift::Lift;
use super::union::Union;
use super::{Cursor, Search};
use crate::codec::{Finger, Lists};
use crate::error::Result;
use crate::ids::{Leaf, Place, Span};
use crate::pattern::{Node, NodeId};
use crate::tree::Arrays;

/// Where the last look-ups for one node of a pattern ended. Candidate roots ascend, so the next ones end
/// close by.
#[derive(Default)]
pub struct Readers<'a> {
    places: Option<Finger<'a>>,
    leaves: Option<(Finger<'a>, Lists<'a>)>,
}

impl<'a> Search<'a> {
    /// The records in which the node matches at one of `roots`.
    pub(super) fn collect(&mut self, node: NodeId, roots: &[Place]) -> Result<Cursor<'a>> {
        let mut lift = Lift::new(self.view.xbw, self.meter);
        for &root in roots {
            let matches = self.matches_at(node, root)?;
            if !matches.is_empty() {
                let scope = self.view.xbw.scope(root)?;
                if scope == Place::ROOT && matches.is_all(self.view.records.len()) {
                    return Ok(matches);
                }
                lift.add(scope, matches)?;
            }
        }
        lift.records()
    }

    /// The records that hold any of some leaves.
    pub(super) fn tree_ids(&mut self, leaves: Span<Leaf>) -> Result<Cursor<'a>> {
        let xbw = self.view.xbw;
        let (mut places, mut scopes) = (xbw.leaf_places().reader(), xbw.scopes().reader());
        let (mut lift, mut postings) = (Lift::new(xbw, self.meter), xbw.postings());
        for leaf in leaves.range() {
            self.meter.tick()?;
            lift.add_list(Place(scopes.get(places.get(leaf)?)?), postings.get(leaf)?)?;
        }
        lift.records()
    }

    /// The numbers of the scope of `place` in which the value there matches the node.
    ///
    /// Each kind of node has a function of its own, so that deep patterns stack small frames.
    pub fn matches_at(&mut self, id: NodeId, place: Place) -> Result<Cursor<'a>> {
        if self.plan.of(id).at_most == 0 {
            return Ok(Cursor::EMPTY);
        }
        self.meter.tick()?;
        match self.pattern.node(id) {
            Node::Any => self.present(place),
            Node::Is(_) => self.equal(id, place),
            Node::OneOf(_) => self.one_of(id, place),
            Node::Between(_) => self.between(id, place),
            Node::Member { value, .. } => self.member(*value, place),
            Node::Elements(elements) => self.elements(elements, place),
            Node::And(parts) => self.all_at(parts, place).map(Cursor::and),
            Node::Or(parts) => self.any_at(parts, place),
            Node::Not(inner) => self.other_than(*inner, place),
            Node::Anywhere(inner) => self.anywhere(*inner, place),
        }
    }

    fn readers(&mut self, node: NodeId) -> &mut Readers<'a> {
        self.readers.resize_with(self.pattern.nodes(), Readers::default);
        &mut self.readers[node.0]
    }

    fn present(&self, place: Place) -> Result<Cursor<'a>> {
        Ok(Cursor::or(self.view.xbw.presence(place)?.into_iter().map(Cursor::list).collect()))
    }

    fn equal(&mut self, id: NodeId, place: Place) -> Result<Cursor<'a>> {
        let (xbw, among) = (self.view.xbw, self.plan.of(id).leaves);
        if among.len() == 1 {
            let is_here = xbw.leaf_places().get(among.start)? == place.0;
            return if is_here {
                xbw.postings().get(among.start).map(Cursor::list)
            } else {
                Ok(Cursor::EMPTY)
            };
        }
        let (leaves, postings) =
            self.readers(id).leaves.get_or_insert_with(|| (xbw.by_place(among), xbw.postings()));
        match leaves.find(place.0)? {
            Some(leaf) => postings.get(leaf).map(Cursor::list),
            None => Ok(Cursor::EMPTY),
        }
    }

    fn one_of(&self, id: NodeId, place: Place) -> Result<Cursor<'a>> {
        let choices = &self.plan.of(id).choices;
        let here = &choices[choices.partition_point(|choice| choice.0 < place)..];
        let (mut union, mut postings) = (Union::default(), self.view.xbw.postings());
        for (_, leaf) in here.iter().take_while(|choice| choice.0 == place) {
            union.add_list(postings.get(leaf.0)?, self.meter)?;
        }
        Ok(union.finish())
    }

    /// Symbols are numbered in value order, so a range is a run of the leaves of a place. Where it
    /// takes in most of them, the others are cheaper to read.
    fn between(&self, id: NodeId, place: Place) -> Result<Cursor<'a>> {
        let xbw = self.view.xbw;
        let (all, inside) = (xbw.leaves_at(place)?, xbw.leaves_at_among(place, self.plan.of(id).leaves)?);
        if 4 * inside.len() <= 3 * all.len() {
            return self.union_of(inside);
        }
        let outside = self.union_of((all.start..inside.start).chain(inside.end..all.end))?;
        Ok(self.present(place)?.without(outside))
    }

    /// The union of the lists of some leaves, given by where they stand in the order by place.
    fn union_of(&self, indexes: impl Iterator<Item = u32>) -> Result<Cursor<'a>> {
        let xbw = self.view.xbw;
        let (mut union, mut leaves, mut postings) =
            (Union::default(), xbw.leaves_by_place().reader(), xbw.postings());
        for index in indexes {
            union.add_list(postings.get(leaves.get(index)?)?, self.meter)?;
        }
        Ok(union.finish())
    }

    /// The child of `place` at which subpath search found `node`.
    fn child(&mut self, node: NodeId, place: Place) -> Result<Option<Place>> {
        let (xbw, among) = (self.view.xbw, self.plan.of(node).places);
        if among.len() == 1 {
            return Ok((xbw.parents().get(among.start)? == place.0).then_some(Place(among.start)));
        }
        let places = self.readers(node).places.get_or_insert_with(|| xbw.by_parent(among));
        Ok(places.find(place.0)?.map(Place))
    }

    fn member(&mut self, value: NodeId, place: Place) -> Result<Cursor<'a>> {
        match self.child(value, place)? {
            Some(child) => self.matches_at(value, child),
            None => Ok(Cursor::EMPTY),
        }
    }

    fn elements(&mut self, elements: &[NodeId], place: Place) -> Result<Cursor<'a>> {
        let Some(child) = self.child(elements[0], place)? else { return Ok(Cursor::EMPTY) };
        let cursors = self.all_at(elements, child)?;
        self.in_order(cursors, child)
    }

    /// The arrays, with their elements at `place`, that hold a member of each cursor in turn.
    pub(super) fn in_order(&self, cursors: Vec<Cursor<'a>>, place: Place) -> Result<Cursor<'a>> {
        if cursors.is_empty() {
            return Ok(Cursor::EMPTY);
        }
        Ok(Cursor::array(Arrays::new(self.view.xbw, place)?, cursors))
    }

    /// A cursor for each node, or none at all if one of them cannot match here.
    fn all_at(&mut self, nodes: &[NodeId], place: Place) -> Result<Vec<Cursor<'a>>> {
        let mut cursors = Vec::new();
        for &node in nodes {
            let cursor = self.matches_at(node, place)?;
            if cursor.is_empty() {
                return Ok(Vec::new());
            }
            cursors.push(cursor);
        }
        Ok(cursors)
    }

    fn any_at(&mut self, nodes: &[NodeId], place: Place) -> Result<Cursor<'a>> {
        let mut union = Union::default();
        for &node in nodes {
            union.add(self.matches_at(node, place)?, self.meter)?;
        }
        Ok(union.finish())
    }

    fn other_than(&mut self, node: NodeId, place: Place) -> Result<Cursor<'a>> {
        let excluded = self.matches_at(node, place)?;
        Ok(self.present(place)?.without(excluded))
    }
}

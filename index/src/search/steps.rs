//! From a pattern to the records that match it.

use jxbw_pattern::{NodeId, Query};

use super::cursor::{Cursor, Union};
use super::record_union::RecordUnion;
use super::state::Search;
use crate::error::Result;
use crate::ids::{Leaf, Place};

impl<'a> Search<'a> {
    /// The records for which `query` holds.
    pub fn records(&mut self, query: &Query) -> Result<Cursor<'a>> {
        let everything = || Cursor::all(self.view.records.len());
        match query {
            Query::Match { node, rooted } => self.three_steps(*node, *rooted),
            Query::And(parts) if parts.is_empty() => Ok(everything()),
            Query::And(parts) => self.each(parts, Search::records).map(Cursor::and),
            Query::Or(parts) => {
                let mut union = Union::default();
                for part in parts {
                    union.add(self.records(part)?, self.meter)?;
                }
                Ok(union.finish(self.meter))
            }
            Query::Not(inner) => Ok(everything().without(self.records(inner)?)),
        }
    }

    /// The records in which the query tree at `node` occurs.
    fn three_steps(&mut self, node: NodeId, rooted: bool) -> Result<Cursor<'a>> {
        // Step 1, subpath search: where each root-to-leaf path of the query occurs in the tree.
        self.plan.subpath_search(node, rooted)?;
        self.end_step(0);

        let (records, roots) = if let Some(end) = self.plan.end_of_only_path(node) {
            // With no other path to check, each occurrence is a match at a root of its own.
            (self.tree_ids(end)?, self.plan.of(end).leaves().count())
        } else {
            // Step 2, candidate roots: the ancestors of the occurrences of the rarest path.
            let roots = self.plan.candidate_roots(node)?;
            self.end_step(1);

            // Step 3, collection: at each root, follow every path down and intersect the leaves' lists.
            (self.collect(&roots, |search, root| search.matches_at(node, root, None))?, roots.len())
        };
        self.end_step(2);

        if let Some(trace) = &mut self.trace {
            trace.candidate_roots += roots as u64;
        }
        Ok(records)
    }

    /// The records that hold a match at one of `roots`.
    pub(super) fn collect(
        &mut self,
        roots: &[Place],
        mut matches_at: impl FnMut(&mut Self, Place) -> Result<Cursor<'a>>,
    ) -> Result<Cursor<'a>> {
        if let [root] = *roots {
            let matches = matches_at(self, root)?;
            return self.records_of(root, matches);
        }
        let mut records = RecordUnion::new(self.view.xbw, self.meter);
        self.meter.allocate(size_of_val(roots))?;
        for &root in roots {
            let matches = matches_at(self, root)?;
            if !matches.is_empty() {
                let scope = self.view.xbw.scope(root)?;
                if scope == Place::ROOT && matches.is_all(self.view.records.len()) {
                    return Ok(matches);
                }
                records.add(scope, matches)?;
            }
        }
        self.meter.release(size_of_val(roots));
        records.finish()
    }

    /// The paper's TreeIDs: the records that hold any of the leaves that subpath search found for a node.
    pub(super) fn tree_ids(&mut self, node: NodeId) -> Result<Cursor<'a>> {
        let (xbw, found) = (self.view.xbw, self.plan.of(node));
        if found.run.len() == 1 {
            let leaf = Leaf(found.run.start);
            return self.records_of(Place(xbw.leaf_places().get(leaf.0)?), Cursor::list(xbw.posting(leaf)?));
        }
        let (mut places, mut scopes) = (xbw.leaf_places().reader(), xbw.scopes().reader());
        let (mut records, mut postings) = (RecordUnion::new(xbw, self.meter), xbw.postings());
        for leaf in found.leaves() {
            self.meter.tick()?;
            records.add_list(Place(scopes.get(places.get(leaf.0)?)?), postings.get(leaf.0)?)?;
        }
        records.finish()
    }

    /// The records that hold some matches at one place.
    fn records_of(&self, place: Place, mut matches: Cursor<'a>) -> Result<Cursor<'a>> {
        let mut scope = self.view.xbw.scope(place)?;
        while scope != Place::ROOT && !matches.is_empty() {
            (matches, scope) = (self.in_order(vec![matches], scope)?, self.view.xbw.scope_above(scope)?);
        }
        Ok(matches)
    }
}

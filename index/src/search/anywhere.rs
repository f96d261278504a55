//! `$anywhere` below the top of a pattern: the matches at a place and at all places under it.
//!
//! The answer at a place is made from those at its children, once, so that asking at every place
//! of a deep tree stays linear.

use foldhash::HashMap;

use super::{Cursor, Search, Set, SetBuilder};
use crate::error::Result;
use crate::ids::Place;
use crate::pattern::NodeId;

#[derive(Default)]
pub struct Memo(HashMap<NodeId, Subtrees>);

/// The candidate roots of one node, and all their ancestors.
type Subtrees = HashMap<Place, Subtree>;

#[derive(Default)]
struct Subtree {
    is_candidate: bool,
    /// The children that lead to a candidate and are not yet part of `matches`.
    waiting: Vec<Place>,
    gathered: SetBuilder,
    matches: Option<Set>,
}

impl<'a> Search<'a> {
    pub(super) fn anywhere(&mut self, node: NodeId, place: Place) -> Result<Cursor<'a>> {
        let mut subtrees = match self.memo.0.remove(&node) {
            Some(subtrees) => subtrees,
            None => self.subtrees(node)?,
        };
        self.gather(node, place, &mut subtrees)?;
        let matches = subtrees.get(&place).and_then(|subtree| subtree.matches.clone());
        self.memo.0.insert(node, subtrees);
        Ok(matches.map_or(Cursor::EMPTY, Cursor::set))
    }

    fn subtrees(&self, node: NodeId) -> Result<Subtrees> {
        let mut subtrees = Subtrees::default();
        for mut place in self.plan.candidate_roots(node)? {
            self.meter.tick()?;
            let mut is_new = !subtrees.contains_key(&place);
            subtrees.entry(place).or_default().is_candidate = true;
            while is_new && place != Place::ROOT {
                let parent = Place(self.view.xbw.parents().get(place.0)?);
                is_new = !subtrees.contains_key(&parent);
                subtrees.entry(parent).or_default().waiting.push(place);
                place = parent;
            }
        }
        Ok(subtrees)
    }

    /// Settles the matches of the subtree at `top`, children first, on a stack of its own.
    fn gather(&mut self, node: NodeId, top: Place, subtrees: &mut Subtrees) -> Result<()> {
        let mut path = vec![top];
        while let Some(&place) = path.last() {
            let Some(subtree) = subtrees.get_mut(&place) else { break };
            if let Some(child) = subtree.waiting.pop() {
                path.push(child);
                continue;
            }
            if subtree.is_candidate && subtree.matches.is_none() {
                self.matches_at(node, place)?.drain(&mut subtree.gathered, self.meter)?;
            }
            let gathered = std::mem::take(&mut subtree.gathered);
            let matches = subtree.matches.get_or_insert_with(|| gathered.finish()).clone();
            path.pop();
            if let Some(parent) = path.last().and_then(|parent| subtrees.get_mut(parent)) {
                self.pass_up(matches, place, &mut parent.gathered)?;
            }
        }
        Ok(())
    }

    fn pass_up(&self, matches: Set, place: Place, parent: &mut SetBuilder) -> Result<()> {
        let mut cursor = Cursor::set(matches);
        if self.view.xbw.scope(place)? == place {
            cursor = self.in_order(vec![cursor], place)?;
        }
        cursor.drain(parent, self.meter)
    }
}

//! Step 1, subpath search: the places at which each node of a pattern can lie.

use jxbw_pattern::{Node, NodeId};

use super::occurrences::{Occurrences, Plan};
use crate::error::Result;
use crate::ids::{Edge, Place, Span};

/// With more candidate roots than this, the pattern's tests are applied first, as they may leave few.
const MANY_ROOTS: u32 = 64;

impl Plan<'_> {
    /// Runs SubPathSearch for every path of the query tree at `root`.
    pub fn subpath_search(&mut self, root: NodeId, rooted: bool) -> Result<()> {
        if self.nodes.is_empty() {
            self.meter.allocate(self.pattern.node_count() * size_of::<Occurrences>())?;
            self.nodes.resize_with(self.pattern.node_count(), Occurrences::default);
        }
        let places = if rooted { Span::new(0..1) } else { self.view.xbw.places()? };
        self.descend(root, places)?;
        self.apply_tests_if_roots_are_many(root)
    }

    fn descend(&mut self, id: NodeId, places: Span<Place>) -> Result<()> {
        if places.is_empty() {
            return Ok(());
        }
        self.meter.spend(16)?;
        self.nodes[id.index()].places = places;
        let node = self.pattern.node(id);
        let below = self.places_below(node, places)?;
        for &child in node.children() {
            self.descend(child, below)?;
            if self.of(child).at_most == 0 && !self.exhaustive && !matches!(node, Node::Or(_)) {
                break;
            }
        }
        if let Node::Anywhere(inner) | Node::AnyMember { value: inner, .. } = node {
            self.apply_tests_if_roots_are_many(*inner)?;
        }
        self.find_leaves(id)?;
        self.summarize(id);
        Ok(())
    }

    /// Where the children of a node lie, if it lies at `places`.
    fn places_below(&self, node: &Node, places: Span<Place>) -> Result<Span<Place>> {
        let xbw = self.view.xbw;
        match node {
            Node::Member { key, .. } => xbw.subpath_search_by_key(places, key),
            Node::Elements(_) | Node::At { .. } => xbw.subpath_search(places, Edge::ELEMENT),
            Node::Anywhere(_) | Node::AnyMember { .. } => xbw.places(),
            _ => Ok(places),
        }
    }

    /// Sets a node's estimates from those of its children, or from its leaves.
    #[inline(always)]
    fn summarize(&mut self, id: NodeId) {
        let (node, found) = (self.pattern.node(id), self.of(id));
        let (mut least, mut total, mut worth_probing) = (u32::MAX, 0u32, 0);
        for child in node.children().iter().map(|&child| self.of(child)) {
            (least, total) = (least.min(child.at_most), total.saturating_add(child.at_most));
            worth_probing = child.worth_probing.max(worth_probing);
        }
        let at_most = match (node, &found.accepted) {
            (_, Some(accepted)) => accepted.len() as u32,
            (Node::Is(_) | Node::Between { .. } | Node::Size { .. }, _) => found.run.len(),
            (Node::Or(_), _) => total,
            (Node::Anywhere(_), _) if total == 0 => 0,
            (Node::Not(_) | Node::Anywhere(_), _) => u32::MAX,
            _ => least,
        };
        let found = &mut self.nodes[id.index()];
        found.at_most = at_most.min(found.places.len());
        if !node.children().is_empty() && !matches!(node, Node::Anywhere(_)) {
            found.worth_probing = worth_probing;
        }
    }

    fn apply_tests_if_roots_are_many(&mut self, id: NodeId) -> Result<()> {
        if self.of(id).at_most <= MANY_ROOTS || self.of(id).worth_probing == 0 {
            return Ok(());
        }
        match self.pattern.node(id) {
            Node::Passes { test, .. } => self.apply_test(id, test)?,
            Node::Not(_) => {}
            node => {
                for &child in node.children() {
                    self.apply_tests_if_roots_are_many(child)?;
                }
            }
        }
        self.summarize(id);
        Ok(())
    }

    /// If the query tree at `id` is one path whose last node has its leaves listed, that node.
    pub fn end_of_only_path(&self, mut id: NodeId) -> Option<NodeId> {
        loop {
            let node = self.pattern.node(id);
            match (node, node.children()) {
                (Node::Is(_), _) => return Some(id),
                (_, []) => return self.of(id).accepted.is_some().then_some(id),
                (Node::Member { .. } | Node::Elements(_), &[child]) => id = child,
                _ => return None,
            }
        }
    }
}

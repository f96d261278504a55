//! Steps 1 and 2: where in the merged tree each part of a pattern can lie.

use crate::error::Result;
use crate::ids::{Edge, Leaf, Place, Span};
use crate::pattern::{Label, Node, NodeId, Pattern};
use crate::view::View;

/// What subpath search found for one node of a pattern.
#[derive(Clone, Default)]
pub struct Occurrences {
    /// The places that end in the path from the pattern's root to the node.
    pub places: Span<Place>,
    /// For one label, its leaves at those places. For a range of labels, their leaves anywhere.
    pub leaves: Span<Leaf>,
    /// For a choice of labels, their leaves at those places, sorted.
    pub choices: Vec<(Place, Leaf)>,
    /// The node matches at no more places than this.
    pub at_most: u32,
}

pub struct Plan<'a> {
    view: View<'a>,
    pattern: &'a Pattern,
    nodes: Vec<Occurrences>,
    /// Whether to go on to the other paths after one that rules the pattern out.
    pub exhaustive: bool,
}

impl<'a> Plan<'a> {
    pub fn new(view: View<'a>, pattern: &'a Pattern) -> Plan<'a> {
        Plan { view, pattern, nodes: vec![Occurrences::default(); pattern.nodes()], exhaustive: false }
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> &Occurrences {
        &self.nodes[node.0]
    }

    /// Runs SubPathSearch for every path of the query tree at `root`.
    pub fn subpath_search(&mut self, root: NodeId, rooted: bool) -> Result<()> {
        let places = if rooted { Span::new(0..1) } else { self.view.xbw.places()? };
        self.descend(root, places).map(drop)
    }

    /// Returns at how many of `places` the node can match at most.
    fn descend(&mut self, id: NodeId, places: Span<Place>) -> Result<u32> {
        if places.is_empty() {
            return Ok(0);
        }
        let node = self.pattern.node(id);
        let below = self.places_below(node, places)?;
        let (mut least, mut total) = (u32::MAX, 0u32);
        for &child in node.children() {
            let at_most = self.descend(child, below)?;
            (least, total) = (least.min(at_most), total.saturating_add(at_most));
            if at_most == 0 && !self.exhaustive && !matches!(node, Node::Or(_)) {
                break;
            }
        }
        let at_most = match node {
            Node::Is(_) | Node::OneOf(_) | Node::Between(_) => self.find_leaves(id, places)?,
            Node::Member { .. } | Node::Elements(_) | Node::And(_) => least,
            Node::Or(_) => total,
            Node::Anywhere(_) if total == 0 => 0,
            Node::Any | Node::Not(_) | Node::Anywhere(_) => places.len(),
        };
        let found = &mut self.nodes[id.0];
        (found.places, found.at_most) = (places, at_most.min(places.len()));
        Ok(found.at_most)
    }

    /// Where the children of a node lie, if it lies at `places`.
    fn places_below(&self, node: &Node, places: Span<Place>) -> Result<Span<Place>> {
        let xbw = self.view.xbw;
        match node {
            Node::Member { key, .. } => match xbw.edge_of(key)? {
                Some(edge) => xbw.subpath_search(places, edge),
                None => Ok(Span::default()),
            },
            Node::Elements(_) => xbw.subpath_search(places, Edge::ELEMENT),
            Node::Anywhere(_) => xbw.places(),
            _ => Ok(places),
        }
    }

    /// Ends a path at the leaves that its last node names. Returns how many they are.
    fn find_leaves(&mut self, id: NodeId, places: Span<Place>) -> Result<u32> {
        let (view, found) = (self.view, &mut self.nodes[id.0]);
        let leaves_of = |label: &Label| match view.symbol(&label.bytes, label.digest.as_ref())? {
            Some(symbol) => view.xbw.leaves_within(symbol, places),
            None => Ok(Span::default()),
        };
        match self.pattern.node(id) {
            Node::Is(label) => found.leaves = leaves_of(label)?,
            Node::Between(range) => {
                found.leaves = view.xbw.leaves_of(view.symbols_between(&range.low, &range.high)?)?
            }
            Node::OneOf(labels) => {
                let mut spans = labels.iter().map(leaves_of).collect::<Result<Vec<_>>>()?;
                spans.sort_unstable_by_key(|span| (span.start, span.end));
                spans.dedup();
                let mut leaf_places = view.xbw.leaf_places().reader();
                let leaves = spans.into_iter().flat_map(Span::iter);
                found.choices =
                    leaves.map(|leaf| Ok((Place(leaf_places.get(leaf.0)?), leaf))).collect::<Result<_>>()?;
                found.choices.sort_unstable();
            }
            _ => {}
        }
        Ok(found.leaves.len() + found.choices.len() as u32)
    }

    /// If the query tree at `id` is one path that ends in a value, the leaves at which that occurs.
    pub fn only_path(&self, mut id: NodeId) -> Option<Span<Leaf>> {
        loop {
            let node = self.pattern.node(id);
            match (node, node.children()) {
                (Node::Is(_), _) => return Some(self.of(id).leaves),
                (Node::Member { .. } | Node::Elements(_), &[child]) => id = child,
                _ => return None,
            }
        }
    }

    /// The places, in order, at which the rarest path of the query tree at `root` can start.
    pub fn candidate_roots(&self, root: NodeId) -> Result<Vec<Place>> {
        let mut roots = Vec::new();
        self.climb(root, &mut roots)?;
        Ok(roots)
    }

    /// Fills `out`, which is empty, with the places at which the node may match, in order.
    fn climb(&self, id: NodeId, out: &mut Vec<Place>) -> Result<()> {
        let (node, found) = (self.pattern.node(id), self.of(id));
        if found.at_most == 0 {
            return Ok(());
        }
        if found.at_most == found.places.len() {
            out.extend(found.places.iter());
            return Ok(());
        }
        if let Node::Or(parts) = node {
            for &part in parts {
                let mut more = Vec::new();
                self.climb(part, &mut more)?;
                out.append(&mut more);
            }
        } else if let Some(&rarest) = node.children().iter().min_by_key(|&&child| self.of(child).at_most) {
            self.climb(rarest, out)?;
            return if matches!(node, Node::And(_)) { Ok(()) } else { self.go_up(out) };
        } else {
            self.add_leaf_places(found, out)?;
        }
        out.sort_unstable();
        out.dedup();
        Ok(())
    }

    fn go_up(&self, places: &mut [Place]) -> Result<()> {
        let mut parents = self.view.xbw.parents().reader();
        places.iter_mut().try_for_each(|place| parents.get(place.0).map(|parent| *place = Place(parent)))
    }

    fn add_leaf_places(&self, found: &Occurrences, out: &mut Vec<Place>) -> Result<()> {
        let mut leaf_places = self.view.xbw.leaf_places().reader();
        for leaf in found.leaves.iter() {
            let place = leaf_places.get(leaf.0)?;
            if found.places.range().contains(&place) {
                out.push(Place(place));
            }
        }
        out.extend(found.choices.iter().map(|&(place, _)| place));
        Ok(())
    }
}

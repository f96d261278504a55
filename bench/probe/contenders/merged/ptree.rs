//! Ptree: the merged tree with pointers.

use foldhash::HashMap;

use super::MergedTree;
use crate::tree::{OBJECT, Symbol, Tree, UNKNOWN};

/// A node with its subtree. The root is virtual, above the roots of all records.
pub struct Ptree {
    pub symbol: Symbol,
    /// Sorted by symbol.
    pub children: Box<[Ptree]>,
    /// Empty for a key.
    pub ids: Box<[u32]>,
}

impl Ptree {
    fn gather<'a>(&'a self, symbol: Symbol, found: &mut Vec<&'a Ptree>) {
        for child in &self.children {
            if child.symbol == symbol {
                found.push(child);
            }
            if !child.children.is_empty() {
                child.gather(symbol, found);
            }
        }
    }
}

impl MergedTree for Ptree {
    type Node<'a> = &'a Ptree;

    fn candidates(&self, symbol: Symbol) -> Vec<&Ptree> {
        let mut found = Vec::new();
        self.gather(symbol, &mut found);
        found
    }

    fn child<'a>(&'a self, parent: &'a Ptree, symbol: Symbol) -> Option<&'a Ptree> {
        let at = parent.children.binary_search_by_key(&symbol, |child| child.symbol).ok()?;
        Some(&parent.children[at])
    }

    fn ids<'a>(&'a self, node: &'a Ptree) -> &'a [u32] {
        &node.ids
    }

    fn bytes(&self) -> usize {
        size_of::<Ptree>() + size_of_val(&*self.ids) + self.children.iter().map(Ptree::bytes).sum::<usize>()
    }
}

/// Merges records in linear time: children are found by hashing, where the paper scans them.
pub struct Merger {
    nodes: Vec<Growing>,
    edges: HashMap<(u32, Symbol), u32>,
}

#[derive(Default)]
struct Growing {
    children: Vec<(Symbol, u32)>,
    ids: Vec<u32>,
}

impl Merger {
    pub fn new() -> Merger {
        Merger { nodes: vec![Growing::default()], edges: HashMap::default() }
    }

    pub fn add(&mut self, id: u32, record: &Tree) {
        self.add_below(0, record, id, false);
    }

    fn add_below(&mut self, parent: u32, tree: &Tree, id: u32, is_key: bool) {
        let node = *self.edges.entry((parent, tree.symbol)).or_insert_with(|| {
            let node = self.nodes.len() as u32;
            self.nodes[parent as usize].children.push((tree.symbol, node));
            self.nodes.push(Growing::default());
            node
        });
        let ids = &mut self.nodes[node as usize].ids;
        if !is_key && ids.last() != Some(&id) {
            ids.push(id);
        }
        for child in &tree.children {
            self.add_below(node, child, id, tree.symbol == OBJECT);
        }
    }

    pub fn finish(mut self) -> Ptree {
        self.take(UNKNOWN, 0)
    }

    fn take(&mut self, symbol: Symbol, node: u32) -> Ptree {
        let Growing { mut children, ids } = std::mem::take(&mut self.nodes[node as usize]);
        children.sort_unstable();
        let children = children.into_iter().map(|(symbol, child)| self.take(symbol, child)).collect();
        Ptree { symbol, children, ids: ids.into() }
    }
}

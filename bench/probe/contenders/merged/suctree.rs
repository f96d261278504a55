//! SucTree: the merged tree in LOUDS form, its nodes numbered level by level.

use std::collections::VecDeque;
use std::iter;

use sucds::Serializable;
use sucds::bit_vectors::{Rank9Sel, Select};
use sucds::int_vectors::CompactVector;

use super::{MergedTree, Ptree};
use crate::tree::Symbol;

pub struct SucTree {
    /// For each node, a one for each child and then a zero.
    louds: Rank9Sel,
    symbols: CompactVector,
    /// Where each node's part of `ids` starts, and where the last one's ends.
    starts: CompactVector,
    ids: Vec<u32>,
}

impl From<Ptree> for SucTree {
    fn from(root: Ptree) -> SucTree {
        let (mut bits, mut symbols, mut starts, mut ids) = (Vec::new(), Vec::new(), vec![0u64], Vec::new());
        let mut queue = VecDeque::from([root]);
        while let Some(node) = queue.pop_front() {
            bits.extend(iter::repeat_n(true, node.children.len()).chain([false]));
            symbols.push(node.symbol.0);
            ids.extend(node.ids);
            starts.push(ids.len() as u64);
            queue.extend(node.children);
        }
        SucTree {
            louds: Rank9Sel::from_bits(bits).select0_hints(),
            symbols: CompactVector::from_slice(&symbols),
            starts: CompactVector::from_slice(&starts),
            ids,
        }
    }
}

impl SucTree {
    /// The number of the first child of `node`, which may be one past the last node.
    fn first_child(&self, node: usize) -> usize {
        let Some(previous) = node.checked_sub(1) else { return 1 };
        self.louds.select0(previous).expect("each node has a zero") - previous + 1
    }
}

impl MergedTree for SucTree {
    type Node<'a> = usize;

    fn candidates(&self, symbol: Symbol) -> Vec<usize> {
        let nodes = self.symbols.iter().enumerate();
        nodes.filter(|&(_, found)| found == u64::from(symbol.0)).map(|(node, _)| node).collect()
    }

    fn child(&self, parent: usize, symbol: Symbol) -> Option<usize> {
        let (mut low, mut high) = (self.first_child(parent), self.first_child(parent + 1));
        while low < high {
            let middle = low.midpoint(high);
            match self.symbols.get_int(middle)?.cmp(&symbol.0.into()) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Equal => return Some(middle),
                std::cmp::Ordering::Greater => high = middle,
            }
        }
        None
    }

    fn ids(&self, node: usize) -> &[u32] {
        let start = |node| self.starts.get_int(node).expect("each node has a start") as usize;
        &self.ids[start(node)..start(node + 1)]
    }

    fn bytes(&self) -> usize {
        let arrays = self.symbols.size_in_bytes() + self.starts.size_in_bytes();
        self.louds.size_in_bytes() + arrays + size_of_val(&*self.ids)
    }
}

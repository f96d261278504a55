//! The paper's two baselines: one merged tree of all records, searched by traversal.
//!
//! Both find candidate roots by label, match downward and intersect the leaves' record IDs. That
//! forgets which element of an array held what, and in which order, so they have false hits.

mod ptree;
mod suctree;

use anyhow::{Result, ensure};

use super::{Contender, Hits};
use crate::tree::{Symbol, SymbolTable, Tree, UNKNOWN};
use crate::workload::Query;

pub use ptree::Ptree;
pub use suctree::SucTree;

pub trait MergedTree: Send {
    type Node<'a>: Copy
    where
        Self: 'a;

    /// Visits every node, and returns those with this symbol.
    fn candidates(&self, symbol: Symbol) -> Vec<Self::Node<'_>>;

    fn child<'a>(&'a self, parent: Self::Node<'a>, symbol: Symbol) -> Option<Self::Node<'a>>;

    /// The records that have this value node, ascending.
    fn ids<'a>(&'a self, node: Self::Node<'a>) -> &'a [u32];

    fn bytes(&self) -> usize;
}

pub struct Baseline<T> {
    symbols: SymbolTable,
    tree: T,
}

impl<T: MergedTree + From<Ptree>> Baseline<T> {
    pub fn build(records: impl Iterator<Item = std::io::Result<Vec<u8>>>) -> Result<Baseline<T>> {
        let mut symbols = SymbolTable::new();
        let mut merger = ptree::Merger::new();
        for (id, record) in (1..).zip(records) {
            merger.add(id, &symbols.learn(&record?)?);
        }
        Ok(Baseline { symbols, tree: merger.finish().into() })
    }
}

impl<T: MergedTree> Contender for Baseline<T> {
    fn ask(&mut self, query: &Query) -> Result<Hits> {
        ensure!(!query.root, "the paper's search matches at any depth");
        let pattern = self.symbols.parse(query.pattern.as_bytes())?;
        let mut is_known = true;
        pattern.walk(&mut |node| is_known &= node.symbol != UNKNOWN);
        let candidates = if is_known { self.tree.candidates(pattern.symbol) } else { Vec::new() };

        let (mut ids, mut lists) = (Vec::new(), Vec::new());
        for candidate in candidates {
            lists.clear();
            if match_down(&self.tree, candidate, &pattern, &mut lists) {
                lists.sort_unstable_by_key(|list| list.len());
                let in_all = |id: &&u32| lists[1..].iter().all(|list| list.binary_search(id).is_ok());
                ids.extend(lists[0].iter().filter(in_all).map(|&id| u64::from(id)));
            }
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(Hits::Ascending(ids))
    }

    fn bytes(&self) -> Option<usize> {
        Some(self.symbols.bytes() + self.tree.bytes())
    }
}

/// Whether the tree has the pattern's shape below `node`. Gathers the ID lists of its leaves.
fn match_down<'a, T: MergedTree>(
    tree: &'a T,
    node: T::Node<'a>,
    pattern: &Tree,
    lists: &mut Vec<&'a [u32]>,
) -> bool {
    if pattern.children.is_empty() {
        lists.push(tree.ids(node));
    }
    let mut children = pattern.children.iter();
    children
        .all(|want| tree.child(node, want.symbol).is_some_and(|child| match_down(tree, child, want, lists)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: MergedTree + From<Ptree>>() {
        let records = [r#"{"a":[{"b":1,"c":2}]}"#, r#"{"a":[{"b":1},{"c":2.0}]}"#, r#"[{"b":"1"},{"a":[]}]"#];
        let mut baseline = Baseline::<T>::build(records.iter().map(|&text| Ok(text.into()))).unwrap();
        let cases: [(&str, &[u64]); 6] = [
            (r#"{"b":"1"}"#, &[3]),
            (r#"{"a":[]}"#, &[1, 2, 3]),
            ("2", &[1, 2]),
            (r#"{"c":1}"#, &[]),
            (r#"{"d":1}"#, &[]),
            // The second is the paper's false hit.
            (r#"{"b":1,"c":2}"#, &[1, 2]),
        ];
        for (pattern, expected) in cases {
            let query = Query::plain("", pattern.into(), false, expected.iter().copied().collect());
            assert!(matches!(baseline.ask(&query), Ok(Hits::Ascending(ids)) if ids == expected), "{pattern}");
        }
    }

    #[test]
    fn both_baselines_answer_as_the_paper_describes() {
        check::<Ptree>();
        check::<SucTree>();
    }
}

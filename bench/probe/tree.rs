//! A JSON value as a plain tree of symbols, for the baselines and for sampling patterns.

use anyhow::Result;
use foldhash::HashMap;
use jxbw_json::{Kind, Tape, Value, label};

/// Numbers a label: a key, a scalar, "object" or "array".
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

pub const OBJECT: Symbol = Symbol(0);
pub const ARRAY: Symbol = Symbol(1);
/// Stands for every label that the table lacks.
pub const UNKNOWN: Symbol = Symbol(2);

/// Starts the label of a key, and that of no value.
const KEY: u8 = 0xff;

/// As in the paper, a key is a node between its object and its value.
#[derive(Debug, Clone)]
pub struct Tree {
    pub symbol: Symbol,
    /// An object's are sorted by symbol.
    pub children: Vec<Tree>,
}

impl Tree {
    /// Calls `visit` on this node and all below it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Tree)) {
        visit(self);
        self.children.iter().for_each(|child| child.walk(visit));
    }

    fn of(value: Value, symbol_of: &mut impl FnMut(&[u8]) -> Symbol, scratch: &mut Vec<u8>) -> Tree {
        scratch.clear();
        value.write_label(scratch);
        let symbol = symbol_of(scratch);
        let children = match value.kind() {
            Kind::Array => value.elements().map(|element| Tree::of(element, symbol_of, scratch)).collect(),
            Kind::Object => {
                let members = value.members().map(|(key, value)| {
                    scratch.clear();
                    key.write_label(scratch);
                    scratch[0] = KEY;
                    Tree { symbol: symbol_of(scratch), children: vec![Tree::of(value, symbol_of, scratch)] }
                });
                // Of a repeated key, the last counts.
                let mut members: Vec<Tree> = members.collect();
                members.reverse();
                members.sort_by_key(|member| member.symbol);
                members.dedup_by_key(|member| member.symbol);
                members
            }
            _ => Vec::new(),
        };
        Tree { symbol, children }
    }
}

pub struct SymbolTable {
    symbols: HashMap<Box<[u8]>, Symbol>,
    tape: Tape,
}

impl SymbolTable {
    pub fn new() -> SymbolTable {
        let fixed: [(&[u8], _); 3] = [(&[label::OBJECT], OBJECT), (&[label::ARRAY], ARRAY), (&[], UNKNOWN)];
        let symbols = fixed.into_iter().map(|(label, symbol)| (label.into(), symbol)).collect();
        SymbolTable { symbols, tape: Tape::default() }
    }

    /// Parses a record, and numbers its new labels.
    pub fn learn(&mut self, text: &[u8]) -> Result<Tree> {
        let mut symbol_of = |label: &[u8]| {
            self.symbols.get(label).copied().unwrap_or_else(|| {
                let symbol = Symbol(self.symbols.len() as u32);
                self.symbols.insert(label.into(), symbol);
                symbol
            })
        };
        Ok(Tree::of(self.tape.parse(text)?, &mut symbol_of, &mut Vec::new()))
    }

    /// Parses a text without changing the table.
    pub fn parse(&mut self, text: &[u8]) -> Result<Tree> {
        let mut symbol_of = |label: &[u8]| self.symbols.get(label).copied().unwrap_or(UNKNOWN);
        Ok(Tree::of(self.tape.parse(text)?, &mut symbol_of, &mut Vec::new()))
    }

    pub fn bytes(&self) -> usize {
        let slots = self.symbols.capacity() * size_of::<(Box<[u8]>, Symbol)>();
        slots + self.symbols.keys().map(|label| label.len()).sum::<usize>()
    }
}

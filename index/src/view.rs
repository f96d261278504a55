//! A shard's tree and records together. That takes both wherever a long string has been cut: its
//! symbol is in the tree, and its text only in the records.

use foldhash::HashMap;
use jxbw_json::Tape;

use crate::codec::{CUT_ABOVE, Digest, Found, digest};
use crate::error::{Fault, Result};
use crate::ids::{Leaf, Span, Symbol};
use crate::records::Records;
use crate::tree::Xbw;

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub xbw: Xbw<'a>,
    pub records: Records<'a>,
}

impl View<'_> {
    /// The symbol of a label, which comes with its digest if it is long.
    pub fn symbol(self, label: &[u8], digest: Option<&Digest>) -> Result<Option<Symbol>> {
        Ok(match self.xbw.values()?.locate(label)? {
            Found::At(rank) => Some(Symbol(rank)),
            Found::Cut(rank, held) if Some(held) == digest => Some(Symbol(rank)),
            _ => None,
        })
    }

    /// The symbols whose labels are at least `low` and less than `high`.
    pub fn symbols_between(self, low: &[u8], high: &[u8]) -> Result<Span<Symbol>> {
        Ok(Span::new(self.symbols_before(low)?..self.symbols_before(high)?))
    }

    fn symbols_before(self, label: &[u8]) -> Result<u32> {
        Ok(match self.xbw.values()?.locate(label)? {
            Found::At(rank) | Found::Before(rank) => rank,
            Found::Cut(rank, _) => rank + u32::from(*self.labels(&[Symbol(rank)])?[0] < *label),
        })
    }

    /// The whole label of each of some distinct symbols. No record is read twice.
    pub fn labels(self, symbols: &[Symbol]) -> Result<Vec<Vec<u8>>> {
        let values = self.xbw.values()?;
        let mut labels = Vec::with_capacity(symbols.len());
        let mut cut = HashMap::default();
        let mut holders = Vec::new();
        for symbol in symbols {
            let entry = values.get(symbol.0)?;
            if let Some(digest) = entry.digest {
                cut.insert(digest, labels.len());
                holders.extend(self.xbw.tree_ids(Leaf(self.xbw.symbol_starts().get(symbol.0)?), 1)?);
            }
            labels.push(entry.text);
        }
        holders.sort_unstable();
        holders.dedup();

        let (mut records, mut tape) = (self.records.cache(), Tape::default());
        for record in holders {
            let root = tape.parse(records.get(record)?).map_err(|_| Fault::Damaged)?;
            for string in
                root.descendants().filter(|value| value.is_string() && value.raw().len() > CUT_ABOVE)
            {
                let label = string.label();
                if let Some(index) = cut.remove(&digest(&label)) {
                    labels[index] = label;
                }
            }
        }
        if cut.is_empty() { Ok(labels) } else { Err(Fault::Damaged) }
    }
}

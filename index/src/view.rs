//! All that a question can read of a shard: its tree, its records, and its values.

use jxbw_budget::{Budget, Meter};

use crate::blocks::{Blocks, FILE_NAMES, LazyDictionary, STRINGS};
use crate::codec::{Cut, Found, Marks, digest};
use crate::error::Result;
use crate::file::{ShardFile, Tag};
use crate::ids::{Span, Symbol};
use crate::records::Records;
use crate::tree::{LoadedTree, Xbw};

/// The parts of a shard that are loaded when they are first needed, and then kept.
#[derive(Default)]
pub struct Loaded {
    tree: LoadedTree,
    records: LazyDictionary,
    strings: LazyDictionary,
    file_names: LazyDictionary,
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub xbw: Xbw<'a>,
    pub records: Records<'a>,
    loaded: &'a Loaded,
}

impl<'a> View<'a> {
    pub fn new(file: &'a ShardFile, loaded: &'a Loaded) -> View<'a> {
        View { xbw: Xbw::new(file, &loaded.tree), records: Records::new(file, &loaded.records), loaded }
    }

    #[inline]
    pub fn file(self) -> &'a ShardFile {
        self.xbw.file
    }

    /// The strings that the dictionary cuts, by first use. Format 1 has none.
    pub fn long_strings(self) -> Blocks<'a> {
        Blocks::new(self.file(), &STRINGS, &self.loaded.strings)
    }

    pub fn file_names(self) -> Blocks<'a> {
        Blocks::new(self.file(), &FILE_NAMES, &self.loaded.file_names)
    }

    /// A mark on the first leaf of each symbol. Format 1 has none.
    pub fn symbol_marks(self) -> Marks<'a> {
        Marks::filling(self.file().section(Tag::SymbolMarks))
    }

    pub fn symbol(self, label: &[u8]) -> Result<Option<Symbol>> {
        let found = self.xbw.values()?.locate_with(label, |near| self.xbw.prefetch_leaves(Symbol(near)))?;
        let (rank, is_equal) = match found {
            Found::At(rank) => (rank, true),
            Found::Before(rank) => (rank, false),
            Found::Cut(rank, Cut::Digest(held)) => (rank, *held == digest(label)),
            Found::Cut(rank, Cut::Stored(number)) => (rank, self.long_strings().is(number, &label[1..])?),
        };
        Ok(is_equal.then_some(Symbol(rank)))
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

    /// The whole label of each of a few symbols.
    pub fn labels(self, symbols: &[Symbol]) -> Result<Vec<Vec<u8>>> {
        let budget = Budget::unlimited();
        let meter = Meter::new(&budget);
        let mut reader = self.label_reader(&meter)?;
        symbols.iter().map(|&symbol| reader.get(symbol).map(<[u8]>::to_vec)).collect()
    }
}

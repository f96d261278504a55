//! Finds the block of a text, and unpacks it.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use zstd::zstd_safe::{self, DCtx, DDict};

use super::Layout;
use super::block::Block;
use super::cache::{cached, get_or_unpack};
use crate::codec::IntArray;
use crate::error::{Fault, Result};
use crate::file::ShardFile;

/// A store's dictionary, if it has one, unpacked when the first block is read.
pub type LazyDictionary = OnceLock<Result<Option<DDict<'static>>>>;

thread_local! {
    /// Making a context takes as long as unpacking a block does.
    static CONTEXT: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

#[derive(Clone, Copy)]
pub struct Blocks<'a> {
    file: &'a ShardFile,
    layout: &'static Layout,
    dictionary: &'a LazyDictionary,
}

impl<'a> Blocks<'a> {
    pub fn new(file: &'a ShardFile, layout: &'static Layout, dictionary: &'a LazyDictionary) -> Blocks<'a> {
        Blocks { file, layout, dictionary }
    }

    /// How many blocks there are.
    pub fn len(self) -> Result<u32> {
        Ok(self.firsts().len()?.saturating_sub(1))
    }

    /// The number of the block that holds a text.
    pub fn block_of(self, text: u32) -> Result<u32> {
        Ok(self.firsts().first_at_least(1..self.firsts().len()?, text + 1)? - 1)
    }

    /// The numbers of the texts in a block.
    pub fn texts_of(self, block: u32) -> Result<Range<u32>> {
        self.firsts().range(block)
    }

    pub fn block(self, number: u32) -> Result<Arc<Block>> {
        get_or_unpack(self.file, self.layout.tags[3], number, || {
            let bytes = decompress(self.packed(number)?, self.dictionary()?)?;
            Block::new(self.texts_of(number)?, bytes, self.layout.terminator)
        })
    }

    /// Whether the text with this number is `wanted`. The work is bounded by the length of that, since a
    /// very long text has a block to itself.
    pub fn is(self, text: u32, wanted: &[u8]) -> Result<bool> {
        let number = self.block_of(text)?;
        if let Some(block) = cached(self.file, self.layout.tags[3], number) {
            return Ok(block.get(text)? == wanted);
        }
        if self.texts_of(number)?.len() == 1 && unpacked_len(self.packed(number)?)? != wanted.len() + 1 {
            return Ok(false);
        }
        Ok(self.block(number)?.get(text)? == wanted)
    }

    pub fn reader(self) -> BlockReader<'a> {
        BlockReader { blocks: self, last: None }
    }

    fn firsts(self) -> IntArray<'a> {
        IntArray(self.file.section(self.layout.tags[0]))
    }

    fn packed(self, block: u32) -> Result<&'a [u8]> {
        let [_, offsets, _, blocks] = self.layout.tags.map(|tag| self.file.section(tag));
        let bytes = IntArray(offsets).range(block)?;
        blocks.read(bytes.start as usize, bytes.len())
    }

    fn dictionary(self) -> Result<Option<&'a DDict<'static>>> {
        let loaded = self.dictionary.get_or_init(|| {
            let packed = self.file.section(self.layout.tags[2]).all()?;
            if packed.is_empty() {
                return Ok(None);
            }
            Ok(Some(DDict::create(&decompress(packed, None)?)))
        });
        loaded.as_ref().map(Option::as_ref).map_err(|fault| *fault)
    }
}

/// Reads texts by number, and keeps the last block at hand.
pub struct BlockReader<'a> {
    blocks: Blocks<'a>,
    last: Option<Arc<Block>>,
}

impl BlockReader<'_> {
    #[inline]
    pub fn get(&mut self, text: u32) -> Result<&[u8]> {
        let block = match self.last.take().filter(|block| block.holds(text)) {
            Some(block) => block,
            None => self.blocks.block(self.blocks.block_of(text)?)?,
        };
        self.last.insert(block).get(text)
    }
}

fn unpacked_len(packed: &[u8]) -> Result<usize> {
    Ok(zstd_safe::get_frame_content_size(packed).ok().flatten().ok_or(Fault::Damaged)? as usize)
}

fn decompress(packed: &[u8], dictionary: Option<&DDict>) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    out.try_reserve_exact(unpacked_len(packed)?).map_err(|_| Fault::Damaged)?;
    let unpacked = CONTEXT.with_borrow_mut(|context| match dictionary {
        Some(dictionary) => context.decompress_using_ddict(&mut out, packed, dictionary),
        None => context.decompress(&mut out, packed),
    });
    unpacked.map(|_| out).map_err(|_| Fault::Damaged)
}

//! Finds records by position and unpacks them.

use std::ops::Range;
use std::sync::OnceLock;

use zstd::zstd_safe::{self, DCtx, DDict};

use super::TERMINATOR;
use crate::codec::IntArray;
use crate::error::{Fault, Result};
use crate::file::{ShardFile, Tag};

/// The store's dictionary, if it has one, unpacked when the first record is read.
pub type LazyDictionary = OnceLock<Result<Option<DDict<'static>>>>;

#[derive(Clone, Copy)]
pub struct Records<'a> {
    file: &'a ShardFile,
    dictionary: &'a LazyDictionary,
}

impl<'a> Records<'a> {
    pub fn new(file: &'a ShardFile, dictionary: &'a LazyDictionary) -> Records<'a> {
        Records { file, dictionary }
    }

    pub fn len(self) -> u32 {
        self.file.summary().records
    }

    /// The position of each record.
    pub fn positions(self) -> IntArray<'a> {
        IntArray(self.file.section(Tag::Positions))
    }

    /// The number of the record at `position`.
    pub fn at(self, position: u32) -> Result<Option<u32>> {
        self.positions().find(0..self.len(), position)
    }

    /// The number of the first record from `position` on.
    pub fn first_from(self, position: u32) -> Result<u32> {
        // No record's number is greater than its position.
        self.positions().first_at_least(0..self.len().min(position), position)
    }

    pub fn cache(self) -> RecordCache<'a> {
        RecordCache { records: self, context: None, held: 0..0, text: Vec::new(), starts: Vec::new() }
    }

    fn dictionary(self) -> Result<Option<&'a DDict<'static>>> {
        let loaded = self.dictionary.get_or_init(|| {
            let packed = self.file.section(Tag::RecordDictionary).all()?;
            if packed.is_empty() {
                return Ok(None);
            }
            let mut samples = Vec::new();
            unpack(&mut DCtx::create(), packed, None, &mut samples)?;
            Ok(Some(DDict::create(&samples)))
        });
        loaded.as_ref().map(Option::as_ref).map_err(|fault| *fault)
    }
}

/// Reads records by number, and keeps the last block unpacked.
pub struct RecordCache<'a> {
    records: Records<'a>,
    context: Option<DCtx<'static>>,
    held: Range<u32>,
    text: Vec<u8>,
    /// Where each held record starts in `text`, and where one more would.
    starts: Vec<usize>,
}

impl RecordCache<'_> {
    pub fn get(&mut self, record: u32) -> Result<&[u8]> {
        if !self.held.contains(&record) {
            self.load(record)?;
        }
        let index = (record - self.held.start) as usize;
        Ok(&self.text[self.starts[index]..self.starts[index + 1] - 1])
    }

    fn load(&mut self, record: u32) -> Result<()> {
        self.held = 0..0;
        let file = self.records.file;
        let firsts = IntArray(file.section(Tag::BlockFirsts));
        let block = firsts.first_at_least(1..firsts.len()?, record + 1)? - 1;
        let bytes = IntArray(file.section(Tag::BlockOffsets)).range(block)?;
        let packed = file.section(Tag::Blocks).read(bytes.start as usize, bytes.len())?;
        let context = self.context.get_or_insert_with(DCtx::create);
        unpack(context, packed, self.records.dictionary()?, &mut self.text)?;

        self.starts.clear();
        self.starts.push(0);
        self.starts.extend(memchr::memchr_iter(TERMINATOR, &self.text).map(|end| end + 1));
        let held = firsts.range(block)?;
        if !held.contains(&record) || self.starts.len() != held.len() + 1 {
            return Err(Fault::Damaged);
        }
        self.held = held;
        Ok(())
    }
}

fn unpack(context: &mut DCtx, packed: &[u8], dictionary: Option<&DDict>, out: &mut Vec<u8>) -> Result<()> {
    let len = zstd_safe::get_frame_content_size(packed).ok().flatten().ok_or(Fault::Damaged)?;
    out.clear();
    out.try_reserve(len as usize).map_err(|_| Fault::Damaged)?;
    let unpacked = match dictionary {
        Some(dictionary) => context.decompress_using_ddict(out, packed, dictionary),
        None => context.decompress(out, packed),
    };
    unpacked.map(drop).map_err(|_| Fault::Damaged)
}

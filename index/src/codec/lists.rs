//! Numbered posting lists: the first member of each, the offset of each body, and the bodies.

use std::ops::Range;

use super::bits::PADDING;
use super::ints::{IntArray, IntReader, encode_ints, encode_scattered};
use super::list::{self, List};
use crate::cpu::Cpu;
use crate::error::Result;
use crate::file::{Pieces, Region, ShardFile, Tag};

pub struct ListsWriter {
    bitmap_worth: usize,
    firsts: Vec<u32>,
    offsets: Vec<u32>,
    bodies: Vec<u8>,
}

impl ListsWriter {
    pub fn with_capacity(lists: usize) -> ListsWriter {
        ListsWriter {
            bitmap_worth: list::BITMAP_WORTH,
            firsts: Vec::with_capacity(lists),
            offsets: Vec::with_capacity(lists + 1),
            bodies: Vec::new(),
        }
    }

    /// A writer of lists that are too short for their speed to matter.
    pub fn smallest() -> ListsWriter {
        ListsWriter { bitmap_worth: 1, ..ListsWriter::with_capacity(0) }
    }

    /// Adds a list that ascends strictly and is not empty.
    #[inline]
    pub fn push(&mut self, members: &[u32]) {
        self.firsts.push(members[0]);
        self.offsets.push(self.bodies.len() as u32);
        list::encode(members, self.bitmap_worth, &mut self.bodies);
    }

    pub fn finish(mut self, [firsts, offsets, bodies]: [Tag; 3], format: u32) -> Pieces {
        self.offsets.push(self.bodies.len() as u32);
        vec![
            (firsts, encode_scattered(&self.firsts, format)),
            (offsets, encode_ints(&self.offsets)),
            (bodies, self.bodies),
            (bodies, vec![0; PADDING]),
        ]
    }
}

/// Opens lists, fastest when their numbers lie close together.
pub struct Lists<'a> {
    firsts: IntReader<'a>,
    offsets: IntReader<'a>,
    bodies: Region<'a>,
    cpu: Cpu,
}

impl<'a> Lists<'a> {
    #[inline]
    pub fn new(file: &'a ShardFile, [firsts, offsets, bodies]: [Tag; 3], cpu: Cpu) -> Lists<'a> {
        let reader = |tag| IntArray(file.section(tag)).reader();
        Lists { firsts: reader(firsts), offsets: reader(offsets), bodies: file.section(bodies), cpu }
    }

    /// One list, sooner than by a reader for many.
    #[inline]
    pub fn only(file: &'a ShardFile, tags: [Tag; 3], number: u32) -> Result<List<'a>> {
        let [firsts, offsets, bodies] = tags.map(|tag| file.section(tag));
        open(IntArray(firsts).get(number)?, IntArray(offsets).range(number)?, bodies, Cpu::detect())
    }

    #[inline(always)]
    pub fn get(&mut self, number: u32) -> Result<List<'a>> {
        let body = self.offsets.get(number)?..self.offsets.get(number + 1)?;
        open(self.firsts.get(number)?, body, self.bodies, self.cpu)
    }
}

/// The whole body is checked here, so that seeking in it cannot fail.
#[inline(always)]
fn open(first: u32, body: Range<u32>, bodies: Region, cpu: Cpu) -> Result<List> {
    if body.is_empty() {
        return Ok(List::single(first));
    }
    Ok(List::new(first, bodies.read(body.start as usize, body.len() + PADDING)?, cpu))
}

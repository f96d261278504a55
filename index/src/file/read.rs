//! Reads a file's sections. No answer rests on a byte before its page has passed its checksum.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use bytes::Bytes;

use super::{
    ENTRY_BYTES, FOOTER_BYTES, FORMAT_1_GROUPS, FORMAT_VERSION, GROUPS, MAGIC, PAGE, Section, Summary, TAGS,
    Tag, guard,
};
use crate::error::{Error, Fault, Result};

// The fields of the footer. The version and the magic follow, at the very end in every format.
const PAGED: Range<usize> = 0..8;
const SECTIONS: Range<usize> = 8..12;
const RECORDS: Range<usize> = 12..16;
const CHECKSUM: Range<usize> = 16..24;
const GUARD: Range<usize> = 24..28;

/// Where a section starts in its file, and its bytes.
#[derive(Default)]
struct Extent {
    start: usize,
    bytes: Bytes,
}

/// The bytes of a shard, with what is known of their soundness.
pub struct ShardFile {
    bytes: Bytes,
    /// How many bytes lie in pages. The page checksums start here.
    paged: usize,
    sections: Box<[Extent; TAGS]>,
    summary: Summary,
    format: u32,
    serial: u64,
    /// Which pages have passed. The bytes never change, so no ordering is needed.
    passed: Box<[AtomicBool]>,
}

impl ShardFile {
    pub fn open(path: &Path) -> Result<ShardFile, Error> {
        let bytes = map(path).map_err(|source| Error::Io { path: path.into(), source })?;
        ShardFile::new(bytes, path)
    }

    pub fn new(bytes: Bytes, path: &Path) -> Result<ShardFile, Error> {
        let version = bytes.strip_suffix(&MAGIC).and_then(<[u8]>::last_chunk).copied();
        match version.map(u32::from_le_bytes) {
            Some(format @ 1..=FORMAT_VERSION) => {
                ShardFile::parse(bytes, format).ok_or_else(|| Fault::Damaged.at(path))
            }
            Some(version) if version > FORMAT_VERSION => {
                Err(Error::NewerFormat { path: path.into(), version })
            }
            _ => Err(Fault::Damaged.at(path)),
        }
    }

    fn parse(bytes: Bytes, format: u32) -> Option<ShardFile> {
        let footer_start = bytes.len().checked_sub(FOOTER_BYTES)?;
        let footer = &bytes[footer_start..];
        let paged = usize::try_from(number(&footer[PAGED])).ok().filter(|&paged| paged <= footer_start)?;
        let pages = paged.div_ceil(PAGE);
        let contents = bytes.get(paged + 4 * pages..footer_start)?;
        let guarded = &bytes[paged + 4 * pages..footer_start + GUARD.start];
        if contents.len() as u64 != number(&footer[SECTIONS]) * ENTRY_BYTES as u64
            || u64::from(guard(guarded, format)) != number(&footer[GUARD])
        {
            return None;
        }
        let mut sections = Box::new(std::array::from_fn(|_| Extent::default()));
        for entry in contents.chunks_exact(ENTRY_BYTES) {
            let [tag, start, len] = [0, 8, 16].map(|at| number(&entry[at..at + 8]) as usize);
            let end = start.checked_add(len).filter(|&end| end <= paged)?;
            // A tag from a later release names something that this one can do without.
            if let Some(section) = sections.get_mut(tag) {
                *section = Extent { start, bytes: bytes.slice(start..end) };
            }
        }
        let summary = Summary {
            records: number(&footer[RECORDS]) as u32,
            bytes: bytes.len() as u64,
            checksum: number(&footer[CHECKSUM]),
        };
        let passed = (0..pages).map(|_| AtomicBool::new(false)).collect();
        static OPENED: AtomicU64 = AtomicU64::new(0);
        let serial = OPENED.fetch_add(1, Relaxed);
        Some(ShardFile { bytes, paged, sections, summary, format, serial, passed })
    }

    /// A number that no other file in this process has, nor this one if it is opened again.
    #[inline]
    pub fn serial(&self) -> u64 {
        self.serial
    }

    pub fn summary(&self) -> Summary {
        self.summary
    }

    #[inline]
    pub fn format(&self) -> u32 {
        self.format
    }

    /// The file's bytes by what they are for.
    pub fn groups(&self) -> Vec<Section> {
        let mut groups = Vec::from(GROUPS.map(|(name, runs)| {
            let sections =
                runs.iter().flat_map(|&(first, last)| &self.sections[first as usize..=last as usize]);
            Section { name, bytes: sections.map(|section| section.bytes.len() as u64).sum() }
        }));
        if self.format == 1 {
            groups.truncate(FORMAT_1_GROUPS);
        }
        let rest = self.summary.bytes.saturating_sub(groups.iter().map(|group| group.bytes).sum());
        groups.push(Section { name: "checksums", bytes: rest });
        groups
    }

    #[inline]
    pub fn section(&self, tag: Tag) -> Region<'_> {
        Region { file: self, extent: &self.sections[tag as usize] }
    }

    /// A whole section, checked, for a structure that holds on to its bytes.
    pub fn shared(&self, tag: Tag) -> Result<Bytes> {
        Ok(self.bytes.slice_ref(self.section(tag).all()?))
    }

    /// Checks every byte, whether or not it has passed before.
    pub fn verify(&self) -> Result<()> {
        let fresh = ShardFile::new(self.bytes.clone(), Path::new("")).map_err(|_| Fault::Damaged)?;
        let summed = &self.bytes[self.paged..self.bytes.len() - FOOTER_BYTES + CHECKSUM.start];
        if fresh.summary != self.summary || xxhash_rust::xxh3::xxh3_64(summed) != self.summary.checksum {
            return Err(Fault::Damaged);
        }
        fresh.check(0..self.paged)
    }

    #[inline(always)]
    fn has_passed(&self, page: usize) -> bool {
        self.passed.get(page).is_some_and(|passed| passed.load(Relaxed))
    }

    #[inline]
    fn check(&self, range: Range<usize>) -> Result<()> {
        for page in range.start / PAGE..range.end.div_ceil(PAGE) {
            if self.has_passed(page) {
                continue;
            }
            let checksum = crc32fast::hash(&self.bytes[page * PAGE..self.paged.min((page + 1) * PAGE)]);
            if self.bytes[self.paged + 4 * page..][..4] != checksum.to_le_bytes() {
                return Err(Fault::Damaged);
            }
            self.passed[page].store(true, Relaxed);
        }
        Ok(())
    }
}

/// One section of a file.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    file: &'a ShardFile,
    extent: &'a Extent,
}

impl<'a> Region<'a> {
    pub fn len(self) -> usize {
        self.extent.bytes.len()
    }

    pub fn all(self) -> Result<&'a [u8]> {
        self.read(0, self.len())
    }

    #[inline(always)]
    pub fn read(self, offset: usize, len: usize) -> Result<&'a [u8]> {
        self.at_hand(offset, len).map_or_else(|| self.read_checking(offset, len), Ok)
    }

    /// The bytes, if they lie in one page and that has passed. It calls nothing, and so leaves its caller
    /// all the registers.
    #[inline(always)]
    pub fn at_hand(self, offset: usize, len: usize) -> Option<&'a [u8]> {
        let start = self.extent.start + offset;
        if start % PAGE + len > PAGE || !self.file.has_passed(start / PAGE) {
            return None;
        }
        self.extent.bytes.get(offset..offset + len)
    }

    #[cold]
    #[inline(never)]
    fn read_checking(self, offset: usize, len: usize) -> Result<&'a [u8]> {
        let (bytes, start) = (self.unchecked().get(offset..offset + len), self.extent.start + offset);
        bytes.ok_or(Fault::Damaged).and_then(|bytes| self.file.check(start..start + len).map(|()| bytes))
    }

    /// The bytes as they are, for a guess that [`Region::read`] then confirms.
    #[inline(always)]
    pub fn unchecked(self) -> &'a [u8] {
        &self.extent.bytes
    }

    #[inline(always)]
    pub fn array<const N: usize>(self, offset: usize) -> Result<&'a [u8; N]> {
        self.read(offset, N)?.first_chunk().ok_or(Fault::Damaged)
    }
}

/// A little-endian number of up to eight bytes.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[allow(unsafe_code)]
fn map(path: &Path) -> io::Result<Bytes> {
    let file = File::open(path)?;
    // SAFETY: a shard's file is never written again once it has its name; it is only ever removed,
    // which leaves the mapping whole.
    Ok(Bytes::from_owner(unsafe { memmap2::Mmap::map(&file) }?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::file::write;

    #[test]
    fn a_section_from_a_later_release_is_skipped() {
        let mut bytes = Vec::new();
        write(vec![(Tag::Filter, b"later".into()), (Tag::Keys, b"known".into())], 0, 1, &mut bytes).unwrap();
        let footer = bytes.len() - FOOTER_BYTES;
        let contents = footer - 2 * ENTRY_BYTES;
        bytes[contents] = 200;
        let guard = crc32fast::hash(&bytes[contents..footer + GUARD.start]);
        bytes[footer..][GUARD].copy_from_slice(&guard.to_le_bytes());

        let file = ShardFile::new(bytes.into(), Path::new("test")).unwrap();
        assert_eq!(file.section(Tag::Keys).all(), Ok(&b"known"[..]));
        assert_eq!(file.section(Tag::Filter).len(), 0);
    }
}

//! An open index.

use std::path::Path;

use jxbw_builder::Directory;
use jxbw_engine::{Code, LocalSource, Records, Session};
use pollster::block_on;

use crate::{Pattern, Result, Search};

/// One generation of an index, memory-mapped. Later writes do not change it; open it again to see them.
///
/// Each part of a file is checked when it is first read. Nothing may write into the files while they
/// are open; jxbw itself never does.
#[derive(Clone)]
pub struct Index {
    directory: Directory,
    source: LocalSource,
}

/// The size of an index.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// Every write makes a higher one.
    pub generation: u64,
    /// The number of records, without the deleted ones.
    pub records: u64,
    /// The number of shard files.
    pub shards: u32,
    /// Their size.
    pub bytes: u64,
}

impl Index {
    /// Opens the newest generation, without reading it.
    pub fn open(directory: impl AsRef<Path>) -> Result<Index> {
        let directory = Directory::new(directory.as_ref());
        Ok(Index { source: directory.open()?, directory })
    }

    /// The IDs of all matching records, ascending.
    pub fn ids(&self, pattern: &Pattern) -> Result<Vec<u64>> {
        Ok(self.source.task(&pattern.0, self.source.view.route(&pattern.0, 0)).ids()?)
    }

    /// Starts a search that counts, pages, samples or returns records.
    pub fn search(&self, pattern: &Pattern) -> Search {
        Search::new(self.session(), pattern)
    }

    /// The text of the record with this ID, unless it was deleted, skipped or never added.
    pub fn get(&self, id: u64) -> Result<Option<String>> {
        let mut session = self.session();
        let mut records = Records::by_id(&session, vec![id], Vec::new())?;
        Ok(block_on(records.next(&mut session))?.pop().map(|record| record.json))
    }

    /// The size of this generation.
    pub fn info(&self) -> Info {
        let info = self.source.view.manifest().info("");
        Info { generation: info.generation, records: info.records, shards: info.shards, bytes: info.bytes }
    }

    /// Checks every checksum of the newest generation in the directory.
    pub fn verify(&self) -> Result<()> {
        let problems: Vec<String> =
            self.directory.verify()?.faults.into_iter().map(|fault| fault.problem).collect();
        if problems.is_empty() { Ok(()) } else { Err(Code::Damaged.because(problems.join("; ")).into()) }
    }

    pub(crate) fn session(&self) -> Session {
        Session::complete(Box::new(self.source.clone()))
    }
}

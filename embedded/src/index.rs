//! An open index.

use std::path::Path;
use std::sync::Arc;

use jxbw_builder::Location;
use jxbw_engine::questions::{AllIds, Describe, GetRecords};
use jxbw_engine::{
    Code, IndexInfo, Limits, LocalSource, Question, ReplyStream, Session, Source, StreamedQuestion,
};
use pollster::block_on;

use crate::{Pattern, Result, Search};

/// One generation of an index, memory-mapped. Later writes do not change it; open it again to see them.
///
/// Each part of a file is checked when it is first read. Nothing may write into the files while they
/// are open; jxbw itself never does.
#[derive(Clone)]
pub struct Index {
    location: Arc<dyn Location>,
    source: LocalSource,
    limits: Limits,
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
    /// The number of deleted records that are still on disk.
    pub deleted: u64,
    /// The last ID given out.
    pub last_id: u64,
    /// The number of hash partitions.
    pub partitions: u32,
    /// The JSON Pointer whose value picks a record's partition.
    pub key: Option<String>,
}

impl Index {
    /// Opens the newest generation, without reading it. With the `buckets` feature, `directory` can be a
    /// URL such as `s3://bucket/prefix`, here and wherever this crate takes the path of an index or an input.
    pub fn open(directory: impl AsRef<Path>) -> Result<Index> {
        let location = jxbw_bucket::locate(directory.as_ref())?;
        Ok(Index { source: location.open()?, location, limits: Limits::default() })
    }

    /// Bounds the memory of each query, beside what it returns; by default 256 MiB.
    #[must_use]
    pub fn query_memory(self, bytes: u64) -> Index {
        Index { limits: Limits::new(bytes, None, None), ..self }
    }

    /// The IDs of all matching records, ascending.
    pub fn ids(&self, pattern: &Pattern) -> Result<Vec<u64>> {
        let mut ids = block_on(self.session().collect(&pattern.0, AllIds))?;
        if self.source.files.len() > 1 {
            // The stable sort merges the shards' ascending runs.
            ids.sort();
        }
        Ok(ids)
    }

    /// Starts a search that counts, pages, samples or returns records.
    pub fn search(&self, pattern: &Pattern) -> Search {
        Search::new(self.session(), pattern)
    }

    /// The text of the record with this ID, unless it was deleted, skipped or never added.
    pub fn get(&self, id: u64) -> Result<Option<String>> {
        let mut session = self.session();
        let mut records = GetRecords { ids: vec![id], ..GetRecords::default() }.start(&session)?;
        Ok(block_on(records.next(&mut session))?.pop().map(|record| record.json))
    }

    /// The size of this generation.
    pub fn info(&self) -> Info {
        let IndexInfo { generation, records, shards, bytes, deleted, last_id, partitions, key, .. } =
            self.source.view.manifest().info("");
        Info { generation, records, shards, bytes, deleted, last_id, partitions, key }
    }

    /// The name of each part of the shard files, and its size over all of them.
    pub fn sections(&self) -> Result<Vec<(String, u64)>> {
        let sections = self.ask(Describe { name: String::new() })?.sections;
        Ok(sections.into_iter().map(|section| (section.name, section.bytes)).collect())
    }

    /// Checks every checksum of the newest generation in the directory.
    pub fn verify(&self) -> Result<()> {
        let problems: Vec<String> =
            self.location.verify()?.faults.into_iter().map(|fault| fault.problem).collect();
        if problems.is_empty() { Ok(()) } else { Err(Code::Damaged.because(problems.join("; ")).into()) }
    }

    pub(crate) fn session(&self) -> Session {
        Session::new(Source::Local(self.source.clone()), self.limits.budget(None))
    }

    pub(crate) fn ask<Q: Question>(&self, question: Q) -> Result<Q::Reply> {
        Ok(block_on(question.answer(&mut self.session()))?)
    }
}

//! Building an index, or appending to one.

use jxbw_engine::{Batch, Code, MAX_PARTITIONS, Manifest, Receipt, Result};
use jxbw_input::{DEFAULT_MAX_RECORD_BYTES, Item, Reader, single_record};
use jxbw_proto::v1::{IngestMode, IngestOptions, IngestResponse};

use crate::batches::BatchWriter;
use crate::publish::{exists, live_head, lost, publish};
use crate::rewrite::merge_tail;
use crate::{Caller, Store};

const RECEIPTS: usize = 256;
const MAX_REQUEST_ID_BYTES: usize = 256;
/// The highest that a request can set the limit on one record.
pub const MAX_SENT_RECORD_BYTES: u64 = 1 << 30;
const NOT_MERGED: &str = "the records are added, but small batches were not merged";
const ADVICE: &str = "use --append to add to it, or --replace";

/// Takes the records of a build, and numbers them from 1. An append moves them up when it is published,
/// so that appends can run side by side.
pub struct Feed<'a> {
    writer: BatchWriter<'a>,
    caller: &'a Caller,
    records: u64,
    last_id: u64,
    skip_invalid: bool,
    max_record_bytes: usize,
}

impl Feed<'_> {
    /// Adds a text that should be one JSON value, and has not been checked.
    pub fn offer(&mut self, text: &[u8]) -> Result<()> {
        match single_record(text, self.max_record_bytes, &mut Vec::new()) {
            Ok(record) => self.record(record),
            Err(_) if self.skip_invalid => self.skip(1),
            Err(error) => Err(Code::BadInput.because(format!("record {}: {error}", self.last_id + 1))),
        }
    }

    /// The size above which [`Feed::offer`] finds a text invalid.
    pub fn max_record_bytes(&self) -> usize {
        self.max_record_bytes
    }

    fn record(&mut self, text: &[u8]) -> Result<()> {
        self.skip(1)?;
        self.records += 1;
        self.writer.push(self.last_id, text).map(drop)
    }

    /// Leaves IDs unused.
    pub fn skip(&mut self, count: u64) -> Result<()> {
        self.caller.check()?;
        self.last_id = add_ids(self.last_id, count)?;
        Ok(())
    }

    /// Adds everything that `reader` has.
    pub fn read(&mut self, reader: &mut Reader) -> Result<()> {
        let failed = |error: jxbw_input::Error| {
            if error.is_io() { Code::Internal } else { Code::BadInput }.because(error)
        };
        while let Some(item) = reader.next_item().map_err(failed)? {
            match item {
                Item::Record(text) => self.record(text)?,
                Item::Skipped => self.skip(1)?,
            }
        }
        Ok(())
    }
}

fn add_ids(last_id: u64, count: u64) -> Result<u64> {
    let sum = last_id.checked_add(count).filter(|&sum| sum < u64::MAX);
    sum.ok_or_else(|| Code::BadInput.because("the index has run out of 64-bit IDs"))
}

/// Builds from the records that `fill` feeds, and publishes them all or nothing.
pub fn ingest(
    store: &dyn Store,
    caller: &Caller,
    options: &IngestOptions,
    fill: impl FnOnce(&mut Feed) -> Result<()>,
) -> Result<IngestResponse> {
    let mode = IngestMode::try_from(options.mode).map_err(|error| Code::Invalid.because(error))?;
    if options.request_id.len() > MAX_REQUEST_ID_BYTES {
        return Err(
            Code::Invalid.because(format!("a request ID can have at most {MAX_REQUEST_ID_BYTES} bytes"))
        );
    }
    let start = live_head(store)?;
    let start = start.as_deref().map(|view| view.manifest());
    if let Some((manifest, receipt)) = start.zip(start.and_then(|manifest| receipt(manifest, options))) {
        return Ok(response(store, manifest, receipt, true));
    }
    if start.is_none() && mode != IngestMode::Replace {
        store.check_vacant()?;
    }
    let settings = settings(store, options, mode, start)?;
    let mut feed = Feed {
        writer: BatchWriter::new(store, &settings)?,
        caller,
        records: 0,
        last_id: 0,
        skip_invalid: options.skip_invalid,
        max_record_bytes: options
            .max_record_bytes
            .map_or(DEFAULT_MAX_RECORD_BYTES, |bytes| bytes.min(MAX_SENT_RECORD_BYTES) as usize),
    };
    fill(&mut feed)?;
    let (records, ids, batches) = (feed.records, feed.last_id, feed.writer.finish()?);

    let request_id = options.request_id.clone();
    let mut done = Receipt { request_id, generation: 0, first_id: 0, records, skipped: ids - records };
    let mut repeated = false;
    let mut manifest = publish(store, caller, |head, generation| {
        if let Some(earlier) = head.and_then(|head| receipt(head, options)) {
            (done, repeated) = (earlier.clone(), true);
            return Ok(None);
        }
        let mut next = foundation(store, mode, start, head, &settings)?;
        let offset = next.last_id;
        next.last_id = add_ids(offset, ids)?;
        next.batches
            .extend(batches.iter().map(|batch| Batch { offset: offset + batch.offset, ..batch.clone() }));
        done.first_id = offset + 1;
        done.generation = generation;
        if !done.request_id.is_empty() {
            next.receipts.push(done.clone());
            next.receipts.drain(..next.receipts.len().saturating_sub(RECEIPTS));
        }
        Ok(Some(next))
    })?;
    let mut warnings = Vec::new();
    if mode == IngestMode::Append && !repeated {
        // The records are published. If merging fails, the next append tries again.
        match merge_tail(store) {
            Ok(merged) => manifest = merged.unwrap_or(manifest),
            Err(error) if error.code == Code::Conflict => {}
            Err(error) => {
                tracing::warn!(%error, "{NOT_MERGED}");
                warnings.push(format!("{NOT_MERGED}: {error}"));
            }
        }
    }
    Ok(IngestResponse { warnings, ..response(store, &manifest, &done, repeated) })
}

/// An empty manifest with the key, partitions and replicas to build with.
fn settings(
    store: &dyn Store,
    options: &IngestOptions,
    mode: IngestMode,
    head: Option<&Manifest>,
) -> Result<Manifest> {
    match (head, mode) {
        (Some(_), IngestMode::Unspecified) => Err(exists(store, ADVICE)),
        (Some(head), IngestMode::Append) => {
            let differs = |asked: Option<u32>, held| asked.is_some_and(|asked| asked != held);
            if differs(options.partitions, head.partitions)
                || differs(options.replicas, head.replicas)
                || (options.key.is_some() && options.key != head.key)
            {
                let key = head.key.as_ref().map_or("no key".into(), |key| format!("the key {key:?}"));
                return Err(Code::Invalid.because(format!(
                    "an append keeps the settings of the index: --shards {}, --replicas {} and {key}",
                    head.partitions, head.replicas
                )));
            }
            Ok(Manifest::empty(head.partitions, head.replicas, head.key.clone()))
        }
        _ => {
            let defaults = store.defaults();
            let partitions = check_partitions(options.partitions.unwrap_or(defaults.partitions))?;
            Ok(Manifest::empty(partitions, defaults.replicas(options.replicas)?, options.key.clone()))
        }
    }
}

pub(crate) fn check_partitions(partitions: u32) -> Result<u32> {
    let valid = Some(partitions).filter(|partitions| (1..=MAX_PARTITIONS).contains(partitions));
    valid.ok_or_else(|| {
        Code::Invalid.because(format!("the number of shards must be from 1 to {MAX_PARTITIONS}"))
    })
}

/// The manifest to add the new batches to, given the index as it was at the `start` and as it is now.
fn foundation(
    store: &dyn Store,
    mode: IngestMode,
    start: Option<&Manifest>,
    head: Option<&Manifest>,
    settings: &Manifest,
) -> Result<Manifest> {
    let same_index = start.is_none_or(|start| head.is_some_and(|head| head.lineage == start.lineage));
    match (mode, head) {
        (IngestMode::Append, _) if !same_index => Err(lost()),
        (_, None) => Ok(settings.clone()),
        (IngestMode::Unspecified, Some(_)) => Err(exists(store, ADVICE)),
        (IngestMode::Replace, Some(head)) => {
            Ok(Manifest { receipts: head.receipts.clone(), ..settings.clone() })
        }
        (IngestMode::Append, Some(head)) if head.key == settings.key => Ok(head.clone()),
        (IngestMode::Append, Some(_)) => Err(lost()),
    }
}

fn receipt<'a>(manifest: &'a Manifest, options: &IngestOptions) -> Option<&'a Receipt> {
    manifest.receipts.iter().find(|receipt| receipt.request_id == options.request_id)
}

fn response(store: &dyn Store, manifest: &Manifest, receipt: &Receipt, repeated: bool) -> IngestResponse {
    let Receipt { generation, first_id, records, skipped, .. } = *receipt;
    IngestResponse {
        generation,
        records,
        skipped,
        first_id,
        repeated,
        index: Some(manifest.info(store.name().as_str())),
        warnings: Vec::new(),
    }
}

//! Building batches again from their own records: to merge them, to drop deleted records, or to change
//! their partitions. Records keep their IDs, and other writes may go on meanwhile.

use std::ops::Range;

use jxbw_engine::{Batch, Manifest, Query, Result, Search, Session, partition_of};
use jxbw_proto::v1::ResultOptions;
use pollster::block_on;
use roaring::RoaringTreemap;

use crate::batches::BatchWriter;
use crate::ingest::check_partitions;
use crate::merge_policy::batches_to_merge;
use crate::publish::{live_head, lost, publish, read_head, retry};
use crate::{Caller, Store};

/// A rewrite is void only if another one took the same batches, and costs too much to repeat often.
const ATTEMPTS: usize = 3;

/// Merges small batches and removes deleted records from disk.
pub fn compact(store: &dyn Store, caller: &Caller) -> Result<Manifest> {
    retry(ATTEMPTS, || {
        let mut session = read_head(store)?;
        let mut manifest = session.view().manifest().clone();
        for run in untidy_runs(session.view().manifest()) {
            manifest = rewrite(store, caller, &mut session, run, None)?.0;
        }
        Ok(manifest)
    })
}

/// Hashes every record into `partitions` partitions. Also returns how many changed partition.
pub fn reshard(store: &dyn Store, caller: &Caller, partitions: u32) -> Result<(Manifest, u64)> {
    check_partitions(partitions)?;
    retry(ATTEMPTS, || {
        let mut session = read_head(store)?;
        let all = 0..session.view().manifest().batches.len();
        rewrite(store, caller, &mut session, all, Some(partitions))
    })
}

/// Merges the last batches if appends have made too many. It heeds no caller, or appends with short
/// deadlines would pile up batches for ever.
pub(crate) fn merge_tail(store: &dyn Store) -> Result<Option<Manifest>> {
    let tail = |manifest: &Manifest| {
        let start = manifest.batches.iter().rposition(|batch| batch.full).map_or(0, |last| last + 1);
        let sizes: Vec<u64> = manifest.batches[start..].iter().map(Batch::records).collect();
        manifest.batches.len() - batches_to_merge(&sizes)..manifest.batches.len()
    };
    if live_head(store)?.is_none_or(|head| tail(head.manifest()).is_empty()) {
        return Ok(None);
    }
    let mut session = read_head(store)?;
    match tail(session.view().manifest()) {
        run if run.is_empty() => Ok(None),
        run => Ok(Some(rewrite(store, &Caller::default(), &mut session, run, None)?.0)),
    }
}

/// The runs of batches that a compaction improves.
fn untidy_runs(manifest: &Manifest) -> Vec<Range<usize>> {
    let outdated = |batch: &Batch| batch.partitions != manifest.partitions || manifest.deleted_in(batch) > 0;
    let loose = |batch: &Batch| !batch.full || outdated(batch);
    let (mut runs, mut start) = (Vec::new(), 0);
    for run in manifest.batches.chunk_by(|a, b| loose(a) && loose(b)) {
        if run.len() > 1 || outdated(&run[0]) {
            runs.push(start..start + run.len());
        }
        start += run.len();
    }
    runs
}

/// Replaces a run of the session's batches. Also returns how many records changed partition.
fn rewrite(
    store: &dyn Store,
    caller: &Caller,
    session: &mut Session,
    run: Range<usize>,
    partitions: Option<u32>,
) -> Result<(Manifest, u64)> {
    let view = session.view().clone();
    let base = view.manifest();
    let old = &base.batches[run];
    let ids = old.first().map_or(0, |batch| batch.offset) + 1..=old.last().map_or(0, Batch::last_id);
    let settings = Manifest::empty(partitions.unwrap_or(base.partitions), base.replicas, base.key.clone());
    let (new, moved) = copy_records(store, caller, session, old, &settings)?;
    let removed: RoaringTreemap = base.deleted.iter().filter(|id| ids.contains(id)).collect();

    let manifest = publish(store, caller, |head, _| {
        let mut next = head.filter(|head| head.lineage == base.lineage).ok_or_else(lost)?.clone();
        let start = next.batches.partition_point(|batch| batch.last_id() < *ids.start());
        if !next.batches[start..].starts_with(old) {
            return Err(lost());
        }
        next.batches.splice(start..start + old.len(), new.iter().cloned());
        // Records deleted since the session began are in the new shards, and stay hidden.
        next.deleted -= &removed;
        next.partitions = partitions.unwrap_or(next.partitions);
        Ok(Some(next))
    })?;
    Ok((manifest, moved))
}

fn copy_records(
    store: &dyn Store,
    caller: &Caller,
    session: &mut Session,
    old: &[Batch],
    settings: &Manifest,
) -> Result<(Vec<Batch>, u64)> {
    let mut writer = BatchWriter::new(store, settings)?;
    let mut moved = 0;
    for batch in old {
        let live = batch.records() - session.view().manifest().deleted_in(batch);
        let options = ResultOptions { after: batch.offset, limit: Some(live), ..ResultOptions::default() };
        let mut search = Search::new(Query::everything(), options)?;
        while !search.is_done() {
            caller.check()?;
            for record in block_on(search.next(session))?.records {
                let hash = writer.push(record.id, record.json.as_bytes())?;
                moved += u64::from(
                    partition_of(hash, batch.partitions) != partition_of(hash, settings.partitions),
                );
            }
        }
    }
    Ok((writer.finish()?, moved))
}

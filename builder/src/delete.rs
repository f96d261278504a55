//! Deleting records, and whole indexes. Both only write a manifest.

use futures::executor::block_on;
use jxbw_engine::{Manifest, Query, Records, Result, Search, Session};
use jxbw_proto::v1::{DeleteRecordsResponse, Output, ResultOptions};
use roaring::RoaringTreemap;

use crate::Store;
use crate::publish::{ATTEMPTS, lost, publish, read_head, retry, try_commit};

/// The records to delete.
pub enum Doomed {
    /// Those with these IDs.
    Ids(Vec<u64>),
    /// Those that match.
    Matching(Query),
}

/// Hides records from the next generation on.
pub fn delete(store: &dyn Store, doomed: &Doomed, dry_run: bool) -> Result<DeleteRecordsResponse> {
    // Each attempt searches anew: counts rely on every deleted ID being in some shard.
    retry(ATTEMPTS, || {
        let mut session = read_head(store)?;
        let ids = block_on(find(&mut session, doomed))?;
        let base = session.view().manifest();
        if dry_run || ids.is_empty() {
            return Ok(DeleteRecordsResponse { generation: base.generation, deleted: ids.len() });
        }
        let mut next = base.clone();
        next.deleted |= &ids;
        next.deleted.optimize();
        let committed = try_commit(store, Some(base), &mut next)?;
        committed
            .then_some(DeleteRecordsResponse { generation: next.generation, deleted: ids.len() })
            .ok_or_else(lost)
    })
}

async fn find(session: &mut Session, doomed: &Doomed) -> Result<RoaringTreemap> {
    let mut found = RoaringTreemap::new();
    match doomed {
        Doomed::Ids(ids) => {
            let mut records = Records::by_id(session, ids.clone(), Vec::new())?;
            while !records.is_done() {
                found.extend(records.next(session).await?.iter().map(|record| record.id));
            }
        }
        Doomed::Matching(query) => {
            let options = ResultOptions { output: Output::Ids.into(), ..ResultOptions::default() };
            let mut search = Search::new(query.clone(), options)?;
            while !search.is_done() {
                found.extend(search.next(session).await?.ids);
            }
        }
    }
    Ok(found)
}

/// Removes the index. Returns the generation that did so.
pub fn drop_index(store: &dyn Store) -> Result<u64> {
    let tombstone = |head: &Manifest| Manifest { dropped: true, ..Manifest::empty(1, head.replicas, None) };
    Ok(publish(store, |head, _| Ok(head.map(tombstone)))?.generation)
}

//! The records of a list of IDs, in portions of bounded size.

use std::collections::VecDeque;

use jxbw_proto::internal::Fetch;
use jxbw_proto::internal::question::Kind;
use jxbw_proto::v1::Record;

use crate::shard::Fields;
use crate::{Code, Query, Result, Session};

/// The most IDs to ask for at once.
pub(super) const FETCH_IDS: usize = 4096;
/// The most text to ask of one node at once.
const FETCH_BYTES: u64 = 4 << 20;
/// The most text in one message, well under gRPC's default limit of 4 MiB.
const MESSAGE_BYTES: usize = 3 << 20;

/// Reads records in ID order.
pub struct Records {
    /// Every record matches it. It picks the shards to ask, and says where records matched.
    query: Query,
    fields: Vec<String>,
    where_matched: bool,
    /// The IDs are hits, so each has a record.
    all_exist: bool,
    wanted: VecDeque<u64>,
    fetched: VecDeque<Record>,
}

impl Records {
    /// Reads the records with these IDs, passing over IDs that have none.
    pub fn by_id(session: &Session, mut ids: Vec<u64>, fields: Vec<String>) -> Result<Records> {
        let view = session.view();
        ids.retain(|&id| view.batch_spanning(id).is_some() && !view.manifest().deleted.contains(id));
        ids.sort_unstable();
        ids.dedup();
        Ok(Records {
            all_exist: false,
            wanted: ids.into(),
            ..Records::of_hits(Query::everything(), fields, false)?
        })
    }

    pub(super) fn of_hits(query: Query, fields: Vec<String>, where_matched: bool) -> Result<Records> {
        Fields::parse(&fields)?;
        Ok(Records {
            query,
            fields,
            where_matched,
            all_exist: true,
            wanted: VecDeque::new(),
            fetched: VecDeque::new(),
        })
    }

    pub(super) fn want(&mut self, ids: Vec<u64>) {
        self.wanted.extend(ids);
    }

    /// Whether every record has been returned.
    pub fn is_done(&self) -> bool {
        self.wanted.is_empty() && self.fetched.is_empty()
    }

    /// The next records: enough for one message, or a single larger one. None only at the end.
    pub async fn next(&mut self, session: &mut Session) -> Result<Vec<Record>> {
        let (mut records, mut bytes) = (Vec::new(), 0);
        while !self.is_done() {
            let Some(record) = self.fetched.front() else {
                self.fetch(session).await?;
                continue;
            };
            bytes += size_of_record(record);
            if bytes > MESSAGE_BYTES && !records.is_empty() {
                break;
            }
            records.extend(self.fetched.pop_front());
        }
        Ok(records)
    }

    async fn fetch(&mut self, session: &mut Session) -> Result<()> {
        let ids: Vec<u64> = self.wanted.iter().copied().take(FETCH_IDS).collect();
        let view = session.view();
        let mut batches: Vec<u32> = ids.iter().filter_map(|&id| view.batch_spanning(id)).collect();
        batches.dedup();
        let mut shards = view.route(&self.query, ids[0] - 1);
        shards.retain(|&ordinal| batches.binary_search(&view.batch_number(ordinal)).is_ok());

        let last = ids[ids.len() - 1];
        let fetch = Fetch {
            ids,
            max_bytes: FETCH_BYTES,
            fields: self.fields.clone(),
            where_matched: self.where_matched,
        };
        let query = if self.where_matched { self.query.clone() } else { Query::everything() };
        let mut answers = session.ask_some(&query, Kind::Fetch(fetch), shards).await?;
        let horizon = answers.iter().filter_map(|answer| answer.horizon).fold(last, u64::min);
        let mut records: Vec<Record> =
            answers.iter_mut().flat_map(|answer| answer.records.drain(..)).collect();
        records.retain(|record| record.id <= horizon);
        records.sort_by_key(|record| record.id);

        let asked = self.wanted.partition_point(|&id| id <= horizon);
        // A shard that is down does not matter if the others had every record.
        if records.len() < asked {
            session.account_for(&answers)?;
            if self.all_exist && !session.is_partial() {
                return Err(Code::Internal.because("a shard does not hold the record of one of its hits"));
            }
        }
        self.wanted.drain(..asked);
        self.fetched.extend(records);
        Ok(())
    }
}

/// An upper bound on a record's encoded size.
fn size_of_record(record: &Record) -> usize {
    32 + record.json.len() + record.matched_at.iter().map(|pointer| pointer.len() + 6).sum::<usize>()
}

/// The result of [`Records::next`] as the contents of one or more messages of a stream.
pub fn split_records(records: Vec<Record>) -> Vec<Vec<Record>> {
    let [record] = &records[..] else { return vec![records] };
    if size_of_record(record) <= MESSAGE_BYTES {
        return vec![records];
    }
    let blank = || Record { id: record.id, continued: true, ..Record::default() };
    let mut pieces = Vec::new();
    let mut rest = record.json.as_str();
    while !rest.is_empty() {
        let json;
        (json, rest) = rest.split_at(rest.floor_char_boundary(MESSAGE_BYTES));
        pieces.push(Record { json: json.into(), ..blank() });
    }
    let mut bytes = MESSAGE_BYTES;
    for pointer in &record.matched_at {
        bytes += pointer.len() + 6;
        if bytes > MESSAGE_BYTES {
            pieces.push(blank());
            bytes = pointer.len();
        }
        if let Some(piece) = pieces.last_mut() {
            piece.matched_at.push(pointer.clone());
        }
    }
    if let Some(last) = pieces.last_mut() {
        last.continued = false;
    }
    pieces.into_iter().map(|piece| vec![piece]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_record_is_cut_between_characters_and_joins_up_again() {
        let matched_at: Vec<String> = (0..400_000).map(|n| format!("/{n}")).collect();
        let record =
            Record { id: 7, json: format!("\"{}\"", "é".repeat(2 << 20)), continued: false, matched_at };
        let pieces = split_records(vec![record.clone()]).concat();
        assert!(pieces.iter().all(|piece| piece.id == 7 && size_of_record(piece) < 4 << 20));
        assert_eq!(pieces.iter().position(|piece| !piece.continued), Some(pieces.len() - 1));
        assert!(pieces.iter().map(|piece| piece.json.as_str()).collect::<String>() == record.json);
        assert!(pieces.iter().flat_map(|piece| &piece.matched_at).eq(&record.matched_at));
    }
}

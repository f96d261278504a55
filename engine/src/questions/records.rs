//! The records of a list of IDs, in that order, in parts of bounded size.

use std::collections::VecDeque;

use super::fetch::{Fetch, Fetched, Record, RecordOptions};
use super::fields::Fields;
use crate::{Code, Query, ReplyStream, Result, Session, StreamPosition, StreamedQuestion};

/// The most IDs to ask for at once.
pub(super) const FETCH_IDS: usize = 4096;
/// What a record's size is taken to be before any has been seen.
const USUAL_RECORD_BYTES: usize = 512;

/// Asks for records by ID. They come in ID order, each once, and IDs without a record are passed over.
#[derive(Debug, Clone, Default)]
pub struct GetRecords {
    /// In any order.
    pub ids: Vec<u64>,
    /// What to say about each.
    pub options: RecordOptions,
}

impl StreamedQuestion for GetRecords {
    type Reply = Vec<Record>;

    fn start(self, session: &Session) -> Result<impl ReplyStream<Reply = Vec<Record>> + use<>> {
        let (mut ids, view) = (self.ids, session.view());
        ids.retain(|&id| view.batch_spanning(id).is_some() && !view.manifest().deleted.contains(id));
        ids.sort_unstable();
        ids.dedup();
        let reader = RecordReader::of_hits(Query::everything(), self.options, false)?;
        Ok(ById { reader: RecordReader { wanted: ids.into(), all_exist: false, ..reader }, started: false })
    }
}

struct ById {
    reader: RecordReader,
    started: bool,
}

impl ReplyStream for ById {
    type Reply = Vec<Record>;

    fn is_done(&self) -> bool {
        self.started && self.reader.is_done()
    }

    async fn next(&mut self, session: &mut Session) -> Result<Vec<Record>> {
        self.started = true;
        self.reader.next_part(session).await
    }

    fn held_bytes(&self) -> usize {
        self.reader.held_bytes()
    }

    fn position(&self) -> Option<StreamPosition> {
        StreamPosition::of(self.reader.wanted.front()?)
    }

    fn seek(&mut self, position: &StreamPosition) -> Result<()> {
        let next_id: u64 = position.state()?;
        self.reader.wanted.retain(|&id| id >= next_id);
        Ok(())
    }
}

/// Reads the records of a queue of IDs.
pub(super) struct RecordReader {
    /// Every record matches it. It picks the shards to ask, and says where records matched.
    query: Query,
    options: RecordOptions,
    with_dropped: bool,
    /// The IDs are hits, so each has a record.
    all_exist: bool,
    wanted: VecDeque<u64>,
    /// Records that need not be fetched, by ID.
    at_hand: Vec<Record>,
    /// The size that the next records are likely to have, from which follows how many to ask for.
    record_bytes: usize,
    last_part_bytes: usize,
}

impl RecordReader {
    pub fn of_hits(query: Query, options: RecordOptions, with_dropped: bool) -> Result<RecordReader> {
        Fields::parse(&options.fields)?;
        let (wanted, record_bytes) = (VecDeque::new(), USUAL_RECORD_BYTES);
        Ok(RecordReader {
            query,
            options,
            with_dropped,
            all_exist: true,
            wanted,
            at_hand: Vec::new(),
            record_bytes,
            last_part_bytes: 0,
        })
    }

    /// Adds IDs to the queue. The records of some may be `at_hand`, in ID order.
    pub fn want(&mut self, ids: impl IntoIterator<Item = u64>, at_hand: Vec<Record>) {
        self.wanted.extend(ids);
        self.at_hand = at_hand;
    }

    /// The number of IDs whose records have not been returned.
    pub fn pending(&self) -> usize {
        self.wanted.len()
    }

    pub fn is_done(&self) -> bool {
        self.wanted.is_empty()
    }

    /// The memory of the pattern, the IDs and of the last part.
    pub fn held_bytes(&self) -> usize {
        self.query.bytes() + self.wanted.capacity() * size_of::<u64>() + self.last_part_bytes
    }

    /// The next part of a stream. It is empty only at the end.
    pub async fn next_part(&mut self, session: &mut Session) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        while records.is_empty() && !self.is_done() {
            self.read_into(&mut records, session.part_bytes(), session).await?;
        }
        self.last_part_bytes = records.iter().map(Record::bytes).sum();
        Ok(records)
    }

    /// As many records as fit in `max_bytes`, or a single larger one.
    pub async fn page(&mut self, max_bytes: usize, session: &mut Session) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        while !self.is_done() && self.read_into(&mut records, max_bytes, session).await? {}
        Ok(records)
    }

    /// Fetches once, and adds the records that come next. Returns whether more may fit in `max_bytes`.
    async fn read_into(
        &mut self,
        records: &mut Vec<Record>,
        max_bytes: usize,
        session: &mut Session,
    ) -> Result<bool> {
        let mut room = max_bytes.saturating_sub(records.iter().map(Record::bytes).sum());
        let count = (room / self.record_bytes).clamp(1, FETCH_IDS).min(self.wanted.len());
        let Fetched { records: found, horizon } = self.fetch(count, room, session).await?;
        let is_settled = |id: &u64| horizon.is_none_or(|horizon| *id <= horizon);

        let mean = found.iter().map(Record::bytes).sum::<usize>().checked_div(found.len());
        self.record_bytes = match mean {
            // Out of ID order, the horizon can lie before the very next ID. Fewer IDs will then fit.
            _ if !self.wanted.front().is_some_and(is_settled) => (room / count + 1) * 2,
            Some(mean) => mean + mean / 8,
            None => self.record_bytes,
        };

        let found_ids: Vec<u64> = found.iter().map(|record| record.id).collect();
        let mut found = found;
        for _ in 0..count {
            let Some(id) = self.wanted.front().filter(|id| is_settled(id)) else { break };
            if let Ok(at) = found_ids.binary_search(id) {
                if found[at].bytes() > room && !records.is_empty() {
                    return Ok(false);
                }
                room = room.saturating_sub(found[at].bytes());
                records.push(std::mem::take(&mut found[at]));
            }
            self.wanted.pop_front();
        }
        Ok(room > 0)
    }

    /// Asks the shards for the first `count` of the wanted records.
    async fn fetch(&mut self, count: usize, max_bytes: usize, session: &mut Session) -> Result<Fetched> {
        let mut ids: Vec<u64> = self.wanted.iter().copied().take(count).collect();
        ids.sort_unstable();
        let mut records = std::mem::take(&mut self.at_hand);
        records.truncate(records.iter().zip(&ids).take_while(|(record, id)| record.id == **id).count());
        if let Some(last) = records.last() {
            return Ok(Fetched { horizon: Some(last.id), records });
        }
        let view = session.view();
        let mut batches: Vec<u32> = ids.iter().filter_map(|&id| view.batch_spanning(id)).collect();
        batches.dedup();
        // A record that is only near to the pattern need not have the pattern's key.
        let everything = Query::everything();
        let mut shards = view.route(if self.with_dropped { &everything } else { &self.query }, ids[0] - 1);
        shards.retain(|&ordinal| batches.binary_search(&view.batch_number(ordinal)).is_ok());

        let query = if self.options.where_matched || self.with_dropped { &self.query } else { &everything };
        let (options, with_dropped) = (self.options.clone(), self.with_dropped);
        let fetch = Fetch { ids: ids.clone(), max_bytes: max_bytes as u64, options, with_dropped };
        let (fetched, missing) = session.try_collect_from(shards, query, fetch).await?;
        // A shard that is down does not matter if the others had every record.
        if fetched.records.len() < ids.partition_point(|&id| id <= fetched.horizon.unwrap_or(u64::MAX)) {
            session.accept_missing(&missing)?;
            if self.all_exist && !session.is_partial() {
                return Err(Code::Internal.because("a shard does not hold the record of one of its hits"));
            }
        }
        Ok(fetched)
    }
}

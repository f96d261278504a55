//! All hits of one pattern, part by part.

use super::cursor::{HitCursor, in_id_order};
use super::request::{Hits, Output, Search};
use crate::questions::fetch::Record;
use crate::questions::ranked::RankedHit;
use crate::questions::records::{FETCH_IDS, RecordReader};
use crate::{Query, ReplyStream, Result, Session, StreamPosition, StreamedQuestion};

impl StreamedQuestion for Search {
    type Reply = Hits;

    fn start(self, _: &Session) -> Result<impl ReplyStream<Reply = Hits> + use<>> {
        HitStream::new(self)
    }

    fn query(&self) -> Option<&Query> {
        Some(&self.query)
    }
}

/// Has at least one part.
pub(super) struct HitStream {
    output: Output,
    cursor: HitCursor,
    records: RecordReader,
    started: bool,
    /// The hits whose records are being read.
    reading: Vec<RankedHit>,
    /// The last hit that was returned, and how many were.
    returned: (RankedHit, u64),
}

impl HitStream {
    pub fn new(search: Search) -> Result<HitStream> {
        search.results.check()?;
        let returned = (in_id_order(search.results.after), 0);
        let cursor = HitCursor::new(&search, returned.0.clone(), search.results.limit.unwrap_or(u64::MAX));
        let (output, with_dropped) = (search.results.output, search.results.is_nearest());
        let records = RecordReader::of_hits(search.query, search.results.records, with_dropped)?;
        Ok(HitStream { output, cursor, records, started: false, reading: Vec::new(), returned })
    }
}

impl ReplyStream for HitStream {
    type Reply = Hits;

    fn is_done(&self) -> bool {
        self.started && self.cursor.is_done() && self.records.is_done()
    }

    async fn next(&mut self, session: &mut Session) -> Result<Hits> {
        self.started = true;
        match self.output {
            Output::Count => self.cursor.count(session).await.map(Hits::Count),
            Output::Ids | Output::Bitmap => {
                let most = (session.part_bytes() / size_of::<u64>()) as u64;
                let mut ids = Vec::new();
                for hit in self.cursor.take(session, most).await? {
                    ids.push(hit.id);
                    self.returned = (hit, self.returned.1 + 1);
                }
                Ok(Hits::of_ids(self.output, ids))
            }
            Output::Records => {
                if self.records.is_done() {
                    let most = FETCH_IDS.min(session.part_bytes() / size_of::<Record>()).max(1);
                    self.reading = self.cursor.take(session, most as u64).await?.collect();
                    self.records.want(
                        self.reading.iter().map(|hit| hit.id),
                        std::mem::take(&mut self.cursor.records),
                    );
                }
                let pending = self.records.pending();
                let records = self.records.next_part(session).await?;
                if let Some(last) = self.reading[..self.reading.len() - self.records.pending()].last() {
                    self.returned =
                        (last.clone(), self.returned.1 + (pending - self.records.pending()) as u64);
                }
                Ok(Hits::Records(records))
            }
        }
    }

    fn held_bytes(&self) -> usize {
        self.cursor.round_bytes + size_of_val(&self.reading[..]) + self.records.held_bytes()
    }

    fn position(&self) -> Option<StreamPosition> {
        StreamPosition::of(&self.returned)
    }

    fn seek(&mut self, position: &StreamPosition) -> Result<()> {
        self.returned = position.state()?;
        self.cursor.seek(self.returned.0.clone(), self.returned.1);
        Ok(())
    }
}

//! A search from the caller's side: its hits in the form asked for, as a stream or as pages.

use std::fmt;
use std::str::FromStr;

use jxbw_proto::internal::question::Kind;
use jxbw_proto::v1::{Hits, Output, Record, ResultOptions};
use roaring::RoaringTreemap;

use super::ids::{CHUNK_IDS, Ids};
use super::records::{FETCH_IDS, Records};
use crate::{Code, Error, Id, Query, Result, Session};

const PAGE_RECORDS: u64 = 100;
const PAGE_IDS: u64 = 10_000;
const MAX_SAMPLE: u64 = 1_000_000;

/// The hits of one query, message by message.
pub struct Search {
    query: Query,
    options: ResultOptions,
    ids: Ids,
    records: Records,
    counted: bool,
}

impl Search {
    /// Checks the options. Asks nothing yet.
    pub fn new(query: Query, options: ResultOptions) -> Result<Search> {
        if Output::try_from(options.output).is_err() {
            return Err(Code::Invalid.because(format!("{} is not a known output", options.output)));
        }
        if options.sample.is_some_and(|sample| sample.size > MAX_SAMPLE) {
            return Err(Code::Invalid.because(format!("a sample can have at most {MAX_SAMPLE} records")));
        }
        Ok(Search {
            ids: Ids::new(query.clone(), options.sample, options.after, options.limit.unwrap_or(u64::MAX)),
            records: Records::of_hits(query.clone(), options.fields.clone(), options.where_matched)?,
            query,
            options,
            counted: false,
        })
    }

    /// Whether no hit follows. `false` does not promise that one does.
    pub fn is_done(&mut self) -> bool {
        self.counted || (self.ids.is_done() && self.records.is_done())
    }

    /// The next hits: enough for one message, or a single larger record.
    pub async fn next(&mut self, session: &mut Session) -> Result<Hits> {
        match self.options.output() {
            Output::Count => self.count(session).await,
            output @ (Output::Ids | Output::Bitmap) => {
                Ok(id_hits(output, self.ids.take(session, CHUNK_IDS).await?))
            }
            Output::Records | Output::Unspecified => {
                if self.records.is_done() {
                    self.records.want(self.ids.take(session, FETCH_IDS as u64).await?);
                }
                Ok(record_hits(self.records.next(session).await?))
            }
        }
    }

    /// The first hits, with the limit as the page size, and the token for the next page if there is one.
    pub async fn page(mut self, session: &mut Session) -> Result<(Hits, Option<PageToken>)> {
        let output = self.options.output();
        let usual = match output {
            Output::Count => return Ok((self.count(session).await?, None)),
            Output::Ids | Output::Bitmap => PAGE_IDS,
            Output::Records | Output::Unspecified => PAGE_RECORDS,
        };
        let size = self.options.limit.unwrap_or(usual).min(CHUNK_IDS - 1);
        // One hit more than the page tells whether another page follows.
        let mut source = Ids::new(self.query, self.options.sample, self.options.after, size + 1);
        let mut ids = source.take(session, size + 1).await?;
        let mut more = ids.len() as u64 > size;
        ids.truncate(size as usize);
        let mut last = ids.last().copied();
        let hits = if matches!(output, Output::Ids | Output::Bitmap) {
            id_hits(output, ids)
        } else {
            self.records.want(ids);
            let records = self.records.next(session).await?;
            if !self.records.is_done() {
                (more, last) = (true, records.last().map(|record| record.id));
            }
            record_hits(records)
        };
        let manifest = &session.view().manifest().id;
        Ok((hits, last.filter(|_| more).map(|after| PageToken { manifest: manifest.clone(), after })))
    }

    async fn count(&mut self, session: &mut Session) -> Result<Hits> {
        let ResultOptions { after, limit, sample, .. } = self.options;
        let count = if sample.is_some() {
            self.ids.take(session, MAX_SAMPLE).await?.len() as u64
        } else {
            let answers = session.ask(&self.query, after, Kind::CountAfter(after)).await?;
            answers.iter().map(|answer| answer.count).sum::<u64>().min(limit.unwrap_or(u64::MAX))
        };
        self.counted = true;
        Ok(Hits { count, ..Hits::default() })
    }
}

fn id_hits(output: Output, ids: Vec<u64>) -> Hits {
    let count = ids.len() as u64;
    if output == Output::Ids {
        return Hits { count, ids, ..Hits::default() };
    }
    let mut set =
        RoaringTreemap::from_sorted_iter(ids.iter().copied()).unwrap_or_else(|_| ids.iter().collect());
    set.optimize();
    let mut bitmap = Vec::with_capacity(set.serialized_size());
    set.serialize_into(&mut bitmap).expect("writing to a vector cannot fail");
    Hits { count, bitmap, ..Hits::default() }
}

fn record_hits(records: Vec<Record>) -> Hits {
    Hits { count: records.len() as u64, records, ..Hits::default() }
}

/// Where the next page starts, and in which generation.
#[derive(Debug, Clone)]
pub struct PageToken {
    /// The ID of the generation's manifest.
    pub manifest: Id,
    /// The last ID of the page before.
    pub after: u64,
}

impl PageToken {
    /// The error for a token whose generation is gone.
    pub fn expired() -> Error {
        Code::Expired
            .because("the page token's generation has been collected; start again from the first page")
    }
}

impl fmt::Display for PageToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.manifest, self.after)
    }
}

impl FromStr for PageToken {
    type Err = Error;

    fn from_str(text: &str) -> Result<PageToken> {
        let parts = text.split_once('.');
        let token = parts.and_then(|(id, after)| {
            Some(PageToken { manifest: id.parse().ok()?, after: after.parse().ok()? })
        });
        token.ok_or_else(|| Code::Invalid.because("the page token is not one that a search returned"))
    }
}

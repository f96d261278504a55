//! One page of hits, and the token that leads to the next.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::cursor::{HitCursor, ROUND_HITS, in_id_order};
use super::request::{Hits, Output, Search};
use crate::questions::ranked::RankedHit;
use crate::questions::records::RecordReader;
use crate::{Code, Error, ManifestId, Query, Question, Result, Session};

const USUAL_RECORDS: u64 = 100;
const USUAL_IDS: u64 = 10_000;
/// The most bytes of records in a page, well under gRPC's default limit of 4 MiB.
const PAGE_BYTES: usize = 3 << 20;

/// Asks for one page of a search, whose limit is the page's size.
#[derive(Debug, Clone)]
pub struct SearchPage {
    /// The search, the same for every page.
    pub search: Search,
    /// The token of the page before.
    pub token: Option<PageToken>,
}

/// One page of hits.
#[derive(Debug, Clone)]
pub struct Page {
    /// The hits.
    pub hits: Hits,
    /// Leads to the next page, if there is one.
    pub next: Option<PageToken>,
}

impl Question for SearchPage {
    type Reply = Page;

    async fn answer(self, session: &mut Session) -> Result<Page> {
        let SearchPage { search, token } = self;
        search.results.check()?;
        let (output, limit) = (search.results.output, search.results.limit);
        let after = match token {
            Some(token) if token.after.key.is_empty() != search.results.ranking.is_none() => {
                return Err(Code::Invalid.because("the page token is that of a search in another order"));
            }
            Some(token) => token.after,
            None => in_id_order(search.results.after),
        };
        if output == Output::Count {
            let count = HitCursor::new(&search, after, limit.unwrap_or(u64::MAX)).count(session).await?;
            return Ok(Page { hits: Hits::Count(count), next: None });
        }

        let usual = if output == Output::Records { USUAL_RECORDS } else { USUAL_IDS };
        let mut size = limit.unwrap_or(usual).min(ROUND_HITS - 1) as usize;
        // One hit more than the page tells whether another page follows.
        let (mut cursor, mut found) = (HitCursor::new(&search, after, size as u64 + 1), Vec::new());
        let mut memory = session.budget().reservation();
        while !cursor.is_done() {
            for hit in cursor.take(session, u64::MAX).await? {
                memory.grow(hit.key.len())?;
                found.push(hit);
            }
        }
        size = size.min(found.len());
        let ids = found[..size].iter().map(|hit| hit.id);
        let hits = if output == Output::Records {
            let with_dropped = search.results.is_nearest();
            let mut reader = RecordReader::of_hits(search.query, search.results.records, with_dropped)?;
            reader.want(ids, cursor.records);
            let records = reader.page(PAGE_BYTES, session).await?;
            size -= reader.pending();
            Hits::Records(records)
        } else {
            Hits::of_ids(output, ids.collect())
        };
        let last = found[..size].last().filter(|_| found.len() > size).cloned();
        Ok(Page {
            hits,
            next: last.map(|after| PageToken { manifest: session.view().manifest().id.clone(), after }),
        })
    }

    fn query(&self) -> Option<&Query> {
        Some(&self.search.query)
    }

    fn pinned_generation(&self) -> Option<&ManifestId> {
        self.token.as_ref().map(|token| &token.manifest)
    }
}

/// Where the next page starts, and in which generation. As text it is `MANIFEST.ID`, followed in a
/// ranking by `.KEY`.
#[derive(Debug, Clone)]
pub struct PageToken {
    manifest: ManifestId,
    /// The last hit of the page before.
    after: RankedHit,
}

impl PageToken {
    /// Reads a token, of which an empty text is none.
    pub fn parse_optional(text: &str) -> Result<Option<PageToken>> {
        Some(text).filter(|text| !text.is_empty()).map(str::parse).transpose()
    }

    /// The error for a token whose generation is gone.
    pub fn expired() -> Error {
        Code::Expired
            .because("the page token's generation has been collected; start again from the first page")
    }
}

impl fmt::Display for PageToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.manifest, self.after.id)?;
        if self.after.key.is_empty() {
            Ok(())
        } else {
            write!(f, ".{}", URL_SAFE_NO_PAD.encode(&self.after.key))
        }
    }
}

impl FromStr for PageToken {
    type Err = Error;

    fn from_str(text: &str) -> Result<PageToken> {
        let parse = || {
            let mut parts = text.splitn(3, '.');
            let (manifest, id) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
            let key = URL_SAFE_NO_PAD.decode(parts.next().unwrap_or_default()).ok()?;
            Some(PageToken { manifest, after: RankedHit { key, id } })
        };
        parse().ok_or_else(|| Code::Invalid.because("the page token is not one that a search returned"))
    }
}

//! A search and the shape of its results.

use jxbw_engine::{Query, Session};
use jxbw_proto::v1::{Hits, Output, ResultOptions, Sample};
use pollster::block_on;

use crate::{Pattern, Result};

/// A search that has not run yet. Its results come in ID order.
#[must_use]
pub struct Search {
    session: Session,
    query: Query,
    options: ResultOptions,
}

/// A matching record.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Its position in the input, from 1.
    pub id: u64,
    /// Its text, as it came.
    pub json: String,
    /// The JSON Pointers at which the pattern matched, with [`Search::where_matched`].
    pub matched_at: Vec<String>,
}

impl Search {
    pub(crate) fn new(session: Session, pattern: &Pattern) -> Search {
        Search { session, query: pattern.0.clone(), options: ResultOptions::default() }
    }

    /// Leaves out this ID and all before it.
    pub fn after(mut self, id: u64) -> Search {
        self.options.after = id;
        self
    }

    /// Stops after this many hits.
    pub fn limit(mut self, hits: u64) -> Search {
        self.options.limit = Some(hits);
        self
    }

    /// Keeps a uniform choice of the hits, the same for any number of shards.
    pub fn sample(mut self, size: u64, seed: u64) -> Search {
        self.options.sample = Some(Sample { size, seed });
        self
    }

    /// Turns each record into an object of its values at these JSON Pointers.
    pub fn fields(mut self, pointers: impl IntoIterator<Item = impl Into<String>>) -> Search {
        self.options.fields = pointers.into_iter().map(Into::into).collect();
        self
    }

    /// Fills in [`Record::matched_at`].
    pub fn where_matched(mut self) -> Search {
        self.options.where_matched = true;
        self
    }

    /// The number of hits.
    pub fn count(self) -> Result<u64> {
        self.messages(Output::Count).map(|hits| Ok(hits?.count)).sum()
    }

    /// The IDs of the hits.
    pub fn ids(self) -> Result<Vec<u64>> {
        Ok(self.messages(Output::Ids).map(|hits| Ok(hits?.ids)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// The records, read as the iterator advances. It ends after an error.
    pub fn records(self) -> impl Iterator<Item = Result<Record>> + Send {
        self.messages(Output::Records).flat_map(|hits| match hits {
            Ok(hits) => {
                let records = hits.records.into_iter();
                records
                    .map(|hit| Ok(Record { id: hit.id, json: hit.json, matched_at: hit.matched_at }))
                    .collect()
            }
            Err(error) => vec![Err(error)],
        })
    }

    fn messages(mut self, output: Output) -> impl Iterator<Item = Result<Hits>> + Send {
        self.options.set_output(output);
        let mut state = Some(jxbw_engine::Search::new(self.query, self.options));
        std::iter::from_fn(move || {
            let hits = state.take()?.and_then(|mut search| {
                let hits = block_on(search.next(&mut self.session))?;
                state = (!search.is_done()).then_some(Ok(search));
                Ok(hits)
            });
            Some(hits.map_err(Into::into))
        })
    }
}

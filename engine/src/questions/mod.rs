//! Every kind of question, each with its request, its collector and its reply.
//!
//! A new kind is a file here, and a line in [`run_on_node`] for each of its collectors.

mod aggregate;
mod count;
mod describe;
mod diagnose;
mod explain;
mod facets;
mod fetch;
mod few_records;
mod fields;
mod groups;
mod hits;
mod label_counts;
mod outline;
mod ranked;
mod records;
mod sample;
mod schema;
mod search;

pub use aggregate::{Aggregate, Rows};
pub use count::Count;
pub use describe::{Describe, Description, MeasureSections, SectionSize};
pub use diagnose::{Diagnose, Diagnosis, FindTwins, Finding, Twin};
pub use explain::{Explain, Explanation, NodeWork, QueryPath, TraceSearch};
pub use facets::{Facet, Facets, GetFacets, count_every_label};
pub use fetch::{Fetch, Origin, Record, RecordOptions};
pub use fields::Fields;
pub use hits::{AllIds, FindHits, HitSet};
pub use outline::{Outline, OutlinePaths};
pub use ranked::Ranking;
pub use records::GetRecords;
pub use sample::Sample;
pub use schema::{GetSchema, Schema, SchemaPath, TypeCount};
pub use search::{
    Hits, HitsOfPattern, Output, Page, PageToken, ResultOptions, Search, SearchMany, SearchPage,
};

use self::aggregate::InspectTerms;
use self::few_records::FindWithRecords;
use self::groups::FindGroups;
use self::ranked::FindRanked;
use crate::{Collector, EncodedCollector, EncodedPartial, Result, Task};

/// Runs a collector that a router sent. `None` if this release does not know it.
pub async fn run_on_node(task: Task, collector: &EncodedCollector) -> Option<Result<EncodedPartial>> {
    let bytes = &collector.bytes;
    Some(match collector.name.as_str() {
        Count::NAME => task.run_encoded::<Count>(bytes).await,
        Fetch::NAME => task.run_encoded::<Fetch>(bytes).await,
        FindGroups::NAME => task.run_encoded::<FindGroups>(bytes).await,
        FindHits::NAME => task.run_encoded::<FindHits>(bytes).await,
        FindRanked::NAME => task.run_encoded::<FindRanked>(bytes).await,
        FindTwins::NAME => task.run_encoded::<FindTwins>(bytes).await,
        FindWithRecords::NAME => task.run_encoded::<FindWithRecords>(bytes).await,
        InspectTerms::NAME => task.run_encoded::<InspectTerms>(bytes).await,
        MeasureSections::NAME => task.run_encoded::<MeasureSections>(bytes).await,
        OutlinePaths::NAME => task.run_encoded::<OutlinePaths>(bytes).await,
        Sample::NAME => task.run_encoded::<Sample>(bytes).await,
        TraceSearch::NAME => task.run_encoded::<TraceSearch>(bytes).await,
        _ => return None,
    })
}

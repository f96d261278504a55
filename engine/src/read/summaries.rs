//! Answers that add up what every shard says: facets, costs and sizes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use jxbw_json::{Pointer, label};
use jxbw_proto::internal::Plain;
use jxbw_proto::internal::question::Kind;
use jxbw_proto::v1::{DescribeIndexResponse, ExplainResponse, Facet, GetFacetsResponse, NodeWork, QueryPath};

use crate::tally::{add_each, add_sections, add_work, sum_by_label};
use crate::{Query, Result, Session};

const USUAL_TOP: u64 = 10;

impl Session {
    /// Counts the matching records by value. Nodes send every value, so that the counts are exact.
    pub async fn facets(
        &mut self,
        query: &Query,
        group_by: &str,
        top: Option<u64>,
    ) -> Result<GetFacetsResponse> {
        group_by.parse::<Pointer>()?;
        let answers = self.ask(query, 0, Kind::Facets(group_by.into())).await?;
        let mut counts = sum_by_label(answers.into_iter().flat_map(|answer| answer.facets).collect());
        let distinct_values = counts.len() as u64;
        counts.sort_by_key(|count| Reverse(count.records));
        counts.truncate(top.unwrap_or(USUAL_TOP).try_into().unwrap_or(usize::MAX));
        let facets =
            counts.iter().map(|count| Facet { json: label::to_json(&count.label), count: count.records });
        Ok(GetFacetsResponse {
            generation: self.generation(),
            coverage: self.coverage(),
            facets: facets.collect(),
            distinct_values,
        })
    }

    /// Runs a search and reports its work.
    pub async fn explain(&mut self, query: &Query) -> Result<ExplainResponse> {
        let paths = query.pattern().paths();
        let mut occurrences = vec![0; paths.len()];
        let mut nodes = BTreeMap::new();
        for answer in self.ask(query, 0, Kind::Explain(Plain {})).await? {
            add_each(&mut occurrences, &answer.occurrences);
            let Some(work) = answer.work else { continue };
            let idle = || NodeWork { node: work.node.clone(), ..NodeWork::default() };
            add_work(nodes.entry(work.node.clone()).or_insert_with(idle), &work);
        }
        Ok(ExplainResponse {
            generation: self.generation(),
            coverage: self.coverage(),
            paths: paths
                .into_iter()
                .zip(occurrences)
                .map(|(path, occurrences)| QueryPath { path, occurrences })
                .collect(),
            candidate_roots: nodes.values().map(|work| work.candidate_roots).sum(),
            hits: nodes.values().map(|work| work.hits).sum(),
            nodes: nodes.into_values().collect(),
        })
    }

    /// Reports the index and where its bytes go.
    pub async fn describe(&mut self, name: &str) -> Result<DescribeIndexResponse> {
        let answers = self.ask(&Query::everything(), 0, Kind::Sections(Plain {})).await?;
        let mut sections = Vec::new();
        add_sections(&mut sections, answers.into_iter().flat_map(|answer| answer.sections));
        Ok(DescribeIndexResponse {
            index: Some(self.view().manifest().info(name)),
            sections,
            coverage: self.coverage(),
        })
    }
}

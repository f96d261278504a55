//! `--explain`: the query paths, and the work of each step on each node.

use std::time::Duration;

use anyhow::Result;
use jxbw_proto::v1::{ExplainRequest, ExplainResponse, Pattern};

use super::{Subject, why};
use crate::exit;
use crate::output::{Style, counted};
use crate::table::Table;

pub async fn print(subject: &Subject<'_>, pattern: Pattern, style: Style) -> Result<()> {
    let request = ExplainRequest {
        index: subject.index.clone(),
        pattern: Some(pattern.clone()),
        read: Some(subject.read),
    };
    let reply = subject.session.indexes().explain(subject.session.request(request)).await?.into_inner();
    style.print(&reply, tables)?;
    exit::complete(reply.coverage)?;
    if reply.hits == 0 {
        why::no_hits(subject, pattern).await;
    }
    Ok(())
}

fn tables(reply: &ExplainResponse) -> String {
    let mut paths = Table::new([&"OCCURRENCES", &"QUERY PATH"]);
    for path in &reply.paths {
        paths.row([&path.occurrences, &path.path]);
    }
    let time = |nanos| format!("{:.1?}", Duration::from_nanos(nanos));
    let mut nodes = Table::new([
        &"NODE",
        &"SHARDS",
        &"ROOTS",
        &"HITS",
        &"SUBPATH SEARCH",
        &"CANDIDATE ROOTS",
        &"COLLECTION",
    ]);
    for work in &reply.nodes {
        nodes.row([
            &work.node,
            &work.shards,
            &work.candidate_roots,
            &work.hits,
            &time(work.subpath_search_nanos),
            &time(work.candidate_roots_nanos),
            &time(work.collection_nanos),
        ]);
    }
    let (roots, hits) = (counted(reply.candidate_roots, "candidate root"), counted(reply.hits, "hit"));
    format!("{paths}\n\n{roots}, {hits}\n\n{nodes}")
}

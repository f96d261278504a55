//! `--group-by`: a line for each value, with the number of hits that hold it.

use anyhow::Result;
use jxbw_proto::v1::{GetFacetsRequest, GetFacetsResponse, Pattern};

use super::{Subject, why};
use crate::exit;
use crate::output::{Style, counted, note, printable};

pub async fn print(
    subject: &Subject<'_>,
    pattern: Option<Pattern>,
    group_by: String,
    top: Option<u64>,
    style: Style,
) -> Result<()> {
    let request = GetFacetsRequest {
        index: subject.index.clone(),
        pattern: pattern.clone(),
        group_by: group_by.clone(),
        top,
        read: Some(subject.read),
    };
    let reply = subject.session.indexes().get_facets(subject.session.request(request)).await?.into_inner();
    style.print(&reply, lines)?;
    exit::complete(reply.coverage)?;

    let omitted = reply.distinct_values.saturating_sub(reply.facets.len() as u64);
    if reply.distinct_values == 0 {
        note(format_args!("no matching record has a value at {group_by:?}"));
        if let Some(pattern) = pattern {
            why::no_hits(subject, pattern).await;
        }
    } else if omitted > 0 && top.is_none() && !style.json {
        note(format_args!("{} not shown (see --top)", counted(omitted, "more value")));
    }
    Ok(())
}

fn lines(reply: &GetFacetsResponse) -> String {
    let lines = reply.facets.iter().map(|facet| format!("{}\t{}", facet.count, printable(&facet.json)));
    lines.collect::<Vec<_>>().join("\n")
}

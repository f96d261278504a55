//! `jxbw info`: an index's records, shards and bytes by section.

use anyhow::Result;
use jxbw_proto::v1::{DescribeIndexRequest, DescribeIndexResponse, IndexInfo};

use crate::exit;
use crate::flags::{Freshness, Target};
use crate::output::{Style, counted, share, size};
use crate::table::Table;

#[derive(Debug, clap::Args)]
pub struct Info {
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    freshness: Freshness,
}

impl Info {
    pub fn run(self) -> Result<()> {
        self.target.read(async |session, index| {
            let request = DescribeIndexRequest { index, read: Some(self.freshness.options()) };
            let reply = session.indexes().describe_index(session.request(request)).await?.into_inner();
            self.style.print(&reply, tables)?;
            exit::complete(reply.coverage)
        })
    }
}

fn tables(reply: &DescribeIndexResponse) -> String {
    let index = reply.index.clone().unwrap_or_default();
    let mut facts = Table::new([&"name", &index.name]);
    facts.row([&"generation", &index.generation]);
    facts.row([&"records", &index.records]);
    facts.row([&"deleted", &index.deleted]);
    facts.row([&"last ID", &index.last_id]);
    facts.row([&"partitions", &index.partitions]);
    if let Some(key) = &index.key {
        facts.row([&"key", key]);
    }
    facts.row([&"batches", &index.batches]);
    facts.row([&"shards", &index.shards]);
    facts.row([&"replicas", &index.replicas]);
    facts.row([&"size", &size(index.bytes)]);

    let total = reply.sections.iter().map(|section| section.bytes).sum();
    let mut sections = Table::new([&"SECTION", &"SIZE", &"SHARE"]);
    for section in &reply.sections {
        sections.row([&section.name, &size(section.bytes), &share(section.bytes, total)]);
    }
    format!("{facts}\n\n{sections}")
}

/// An index in one line, as a write leaves it.
pub fn summary(index: Option<&IndexInfo>) -> String {
    let IndexInfo { generation, records, shards, bytes, .. } = index.cloned().unwrap_or_default();
    format!(
        "generation {generation}, {}, {}, {}",
        counted(records, "record"),
        counted(shards, "shard"),
        size(bytes)
    )
}

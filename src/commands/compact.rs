//! `jxbw compact`: merges small batches and removes deleted records from disk.

use anyhow::Result;
use jxbw_proto::v1::CompactIndexRequest;

use super::info::summary;
use crate::flags::{Memory, Target};
use crate::output::Style;

#[derive(Debug, clap::Args)]
pub struct Compact {
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    target: Target,
}

impl Compact {
    pub fn run(self) -> Result<()> {
        self.target.write(self.memory.bytes, async |session, index| {
            let reply =
                session.indexes().compact_index(session.request(CompactIndexRequest { index })).await?;
            self.style.print(reply.get_ref(), |reply| format!("compacted: {}", summary(reply.index.as_ref())))
        })
    }
}

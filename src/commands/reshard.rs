//! `jxbw reshard`: another number of partitions, from the stored records.

use anyhow::Result;
use jxbw_proto::v1::ReshardIndexRequest;

use super::info::summary;
use crate::flags::{self, Memory, Target};
use crate::output::{Style, counted};

#[derive(Debug, clap::Args)]
pub struct Reshard {
    /// The new number of hash partitions
    #[arg(long, value_name = "N", value_parser = flags::shard_count())]
    shards: u32,
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    target: Target,
}

impl Reshard {
    pub fn run(self) -> Result<()> {
        self.target.write(self.memory.bytes, async |session, index| {
            let request = session.request(ReshardIndexRequest { index, partitions: self.shards });
            let reply = session.indexes().reshard_index(request).await?;
            self.style.print(reply.get_ref(), |reply| {
                format!("moved {}: {}", counted(reply.moved, "record"), summary(reply.index.as_ref()))
            })
        })
    }
}

//! `jxbw delete`: hides records, by ID or by pattern.

use anyhow::Result;
use clap::ArgGroup;
use jxbw_proto::v1::DeleteRecordsRequest;

use crate::flags::{PatternFlags, Target};
use crate::output::{Style, counted};
use crate::session::Session;

#[derive(Debug, clap::Args)]
#[command(group = ArgGroup::new("which").args(["ids", "pattern", "pattern_file"]).required(true))]
pub struct Delete {
    #[command(flatten)]
    pattern: PatternFlags,
    /// The IDs of the records
    #[arg(long, value_name = "ID,...", value_delimiter = ',', conflicts_with_all = ["root", "extended"])]
    ids: Vec<u64>,
    /// Only count the records
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    target: Target,
}

impl Delete {
    pub fn run(self) -> Result<()> {
        let pattern = self.pattern.read()?;
        let delete = async |session: &Session, index| {
            let request = DeleteRecordsRequest { index, ids: self.ids, pattern, dry_run: self.dry_run };
            let reply = session.indexes().delete_records(session.request(request)).await?.into_inner();
            let verb = if self.dry_run { "would delete" } else { "deleted" };
            self.style.print(&reply, |reply| {
                format!("{verb} {}: generation {}", counted(reply.deleted, "record"), reply.generation)
            })
        };
        if self.dry_run { self.target.read(delete) } else { self.target.write(None, delete) }
    }
}

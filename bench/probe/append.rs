//! Grows an index by many small appends, in one process as a service would.

use std::path::PathBuf;

use anyhow::Result;
use jxbw_embedded::{Builder, Index};
use serde_json::json;

use crate::measure::timed;
use crate::workload;

#[derive(clap::Args)]
pub struct Append {
    directory: PathBuf,
    /// The records to share out among the appends
    records: PathBuf,
    /// How many appends to make, if there are as many records
    #[arg(long)]
    appends: usize,
}

impl Append {
    pub fn run(self) -> Result<()> {
        let records = workload::lines(&self.records)?.collect::<Result<Vec<_>, _>>()?;
        let appends = self.appends.min(records.len());
        let start = |append: usize| append * records.len() / appends;
        let builder = Builder::new(&self.directory).append();
        let append = |at| builder.clone().records(&records[start(at)..start(at + 1)]).map(drop);
        let ((), seconds) = timed(|| Ok((0..appends).try_for_each(append)?))?;
        let shards = Index::open(&self.directory)?.info().shards;
        workload::print(json!({ "appends": appends, "seconds": seconds, "shards": shards }))
    }
}

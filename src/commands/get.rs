//! `jxbw get`: records by ID.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::{Result, bail};
use jxbw_proto::v1::GetRecordsRequest;

use crate::flags::{self, Freshness, Target};
use crate::{exit, output};

const MAX_IDS_NAMED: usize = 10;

#[derive(Debug, clap::Args)]
pub struct Get {
    /// The records to print; they come in ID order, each once
    #[arg(value_name = "ID", required = true, value_delimiter = ',')]
    ids: Vec<u64>,
    /// Print only the values at these pointers; * is any element of an array
    #[arg(long, value_name = "POINTER,...", value_delimiter = ',', value_parser = flags::pointer)]
    fields: Vec<String>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    freshness: Freshness,
}

impl Get {
    pub fn run(self) -> Result<()> {
        self.target.read(async |session, index| {
            let mut absent: BTreeSet<u64> = self.ids.iter().copied().collect();
            let read = Some(self.freshness.options());
            let request = GetRecordsRequest { index, ids: self.ids, fields: self.fields, read };
            let mut stream = session.indexes().get_records(session.request(request)).await?.into_inner();
            let (mut out, mut coverage) = (output::stdout(), None);
            while let Some(reply) = stream.message().await? {
                for piece in reply.records {
                    absent.remove(&piece.id);
                    write!(out, "{}{}", piece.json, if piece.continued { "" } else { "\n" })?;
                }
                coverage = reply.coverage;
            }
            out.flush()?;
            exit::complete(coverage)?;
            if !absent.is_empty() {
                let named: Vec<String> = absent.iter().take(MAX_IDS_NAMED).map(u64::to_string).collect();
                let more = if absent.len() > MAX_IDS_NAMED { ", …" } else { "" };
                bail!("no record has the ID {}{more}", named.join(", "));
            }
            Ok(())
        })
    }
}

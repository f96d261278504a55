//! `jxbw build`: into a directory, through a router, or straight to a cluster's nodes.

use std::path::PathBuf;

use anyhow::{Context, Result};
use jxbw_input::PendingRejects;
use jxbw_proto::v1::{IngestMode, IngestOptions, IngestResponse};
use jxbw_router::Api;

use super::Typed;
use crate::exit::usage;
use crate::flags::{self, Etcd, Input, Memory, NodeCredentials, Place, Target};
use crate::output::{self, Style, counted, size};
use crate::session::{Threads, deadline, of_build, of_write};
use crate::upload;

#[derive(Debug, clap::Args)]
pub struct Build {
    /// Files or directories of JSON, perhaps compressed, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The number of hash partitions [default: one for each node, or for each core up to 8]
    #[arg(long, value_name = "N", value_parser = flags::shard_count())]
    shards: Option<u32>,
    /// The number of copies of each shard in a cluster [default: 2 where there are two nodes]
    #[arg(long, value_name = "R", value_parser = clap::value_parser!(u32).range(1..))]
    replicas: Option<u32>,
    /// The scalar that picks a record's partition [default: the record's bytes]
    #[arg(long, value_name = "POINTER", value_parser = flags::pointer)]
    key: Option<String>,
    /// Add to the index, if it exists; IDs run on
    #[arg(long, conflicts_with = "replace")]
    append: bool,
    /// Replace the index, if it exists; IDs start again from 1
    #[arg(long)]
    replace: bool,
    /// Make a retry safe: a repeat of one of the last 256 IDs changes nothing
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
    /// Check the arguments and variables, then exit without touching files or the network
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    etcd: Etcd,
    #[command(flatten)]
    nodes: NodeCredentials,
}

impl Build {
    pub fn run(mut self, typed: Typed) -> Result<()> {
        if typed.has("etcd") && typed.has("router") {
            return Err(usage("give --router or --etcd, not both"));
        }
        let direct =
            typed.has("etcd") || (self.target.router.address.is_none() && !self.etcd.endpoints.is_empty());
        if !direct && self.target.router.address.is_some() {
            self.input.keep_to_router_limit();
        }
        let place = if direct { Place::Cluster(self.target.name()?) } else { self.target.place()? };
        let options = self.options(&place);
        let etcd = direct.then(|| self.etcd.config()).transpose()?;
        if self.check {
            return Ok(());
        }

        let timeout = self.target.router.timeout;
        let (mut reader, bar) = self.input.open(&self.inputs)?;
        let rejects = reader.take_pending_rejects();
        let deadline = deadline(timeout);
        let reply = match (place, etcd) {
            (_, Some(etcd)) => Threads::All.run(timeout, async {
                let api = Api::cluster(etcd, self.nodes.config()).await?;
                api.build(options, reader, deadline).await.map_err(of_build)
            }),
            (Place::Directory(path), None) => Threads::Main.run(timeout, async {
                Api::directory(path, self.memory.bytes)
                    .build(options, reader, deadline)
                    .await
                    .map_err(of_build)
            }),
            (Place::Cluster(_), None) => {
                self.target.router.run(async |session| Ok(upload::ingest(session, options, reader).await??))
            }
        }
        .map_err(of_write)?;
        drop(bar);
        conclude(&reply, rejects).context("the records are indexed, but their rejects are not saved")?;
        self.style.print(&reply, summary)
    }

    fn options(&self, place: &Place) -> IngestOptions {
        let mode = match (self.append, self.replace) {
            (true, _) => IngestMode::Append,
            (_, true) => IngestMode::Replace,
            _ => IngestMode::Unspecified,
        };
        IngestOptions {
            index: match place {
                Place::Directory(path) => path.display().to_string(),
                Place::Cluster(name) => (*name).to_owned(),
            },
            mode: mode.into(),
            partitions: self.shards,
            replicas: self.replicas,
            key: self.key.clone(),
            request_id: self.request_id.clone().unwrap_or_default(),
            ..self.input.ingest_options()
        }
    }
}

/// Warns of what a finished build left out, and saves its rejects unless an earlier build did the work.
pub fn conclude(reply: &IngestResponse, rejects: Option<PendingRejects>) -> Result<()> {
    reply.warnings.iter().for_each(output::warning);
    if reply.skipped > 0 {
        output::warning(format_args!("skipped {}", counted(reply.skipped, "invalid record")));
    }
    Ok(rejects.filter(|_| !reply.repeated).map_or(Ok(()), PendingRejects::keep)?)
}

fn summary(reply: &IngestResponse) -> String {
    let verb = if reply.repeated { "already indexed" } else { "indexed" };
    let mut line = format!("{verb} {}", counted(reply.records, "record"));
    if reply.first_id > 1 && reply.records > 0 {
        line += &format!(" from ID {}", reply.first_id);
    }
    line += &format!(": generation {}", reply.generation);
    if let Some(index) = &reply.index {
        line += &format!(", {}, {}", counted(index.shards, "shard"), size(index.bytes));
    }
    line
}

//! jxbw through its public gRPC API, with the stock generated client.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;
use jxbw_proto::v1::index_service_client::IndexServiceClient;
use jxbw_proto::v1::{Output, Pattern, ResultOptions, SearchRequest, StreamSearchRequest};
use serde_json::json;
use tokio::runtime::{Builder, Runtime};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint, Server};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use super::{Contender, Hits};
use crate::measure::{Reply, timed};
use crate::workload::{self, Answer, Query, Tally};

#[derive(clap::Args)]
pub struct Remote {
    url: String,
    index: String,
    /// Fetch the records, and not only their IDs
    #[arg(long)]
    records: bool,
}

impl Remote {
    pub fn connect(&self) -> Result<Connection> {
        let (runtime, channel) = dial(&self.url)?;
        let results = if self.records { ResultOptions::default() } else { ids_only() };
        Ok(Connection {
            runtime,
            client: IndexServiceClient::new(channel),
            index: self.index.clone(),
            results,
        })
    }
}

pub fn dial(url: &str) -> Result<(Runtime, Channel)> {
    // The `postgres` crate blocks on a runtime of the same kind.
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let channel = runtime.block_on(Endpoint::new(url.to_owned())?.connect())?;
    Ok((runtime, channel))
}

/// What any call costs, whatever it asks.
pub struct Ping(Runtime, HealthClient<Channel>);

impl Ping {
    pub fn connect(url: &str) -> Result<Ping> {
        dial(url).map(|(runtime, channel)| Ping(runtime, HealthClient::new(channel)))
    }
}

impl Contender for Ping {
    fn ask(&mut self, _: &Query) -> Result<Hits> {
        self.0.block_on(self.1.check(HealthCheckRequest::default()))?;
        Ok(Hits::Ascending(Vec::new()))
    }
}

/// The least that a server on tonic can be.
#[derive(clap::Args)]
pub struct Bare {
    #[arg(long)]
    listen: SocketAddr,
}

impl Bare {
    pub fn run(self) -> Result<()> {
        Runtime::new()?.block_on(async {
            let incoming = TcpIncoming::bind(self.listen)?.with_nodelay(Some(true));
            eprintln!("listening address={}", incoming.local_addr()?);
            let (_reporter, health) = tonic_health::server::health_reporter();
            Ok(Server::builder().serve_with_incoming(health, incoming).await?)
        })
    }
}

pub struct Connection {
    runtime: Runtime,
    client: IndexServiceClient<Channel>,
    index: String,
    results: ResultOptions,
}

impl Contender for Connection {
    fn ask(&mut self, query: &Query) -> Result<Hits> {
        let mut ids = Vec::new();
        let mut page_token = String::new();
        loop {
            let request = SearchRequest {
                index: self.index.clone(),
                pattern: Some(pattern(query)),
                results: Some(self.results.clone()),
                read: None,
                page_token,
            };
            let page = self.runtime.block_on(self.client.search(request))?.into_inner();
            let hits = page.hits.unwrap_or_default();
            ids.extend(hits.records.iter().map(|record| record.id).chain(hits.ids));
            page_token = page.next_page_token;
            if page_token.is_empty() {
                return Ok(Hits::Ascending(ids));
            }
        }
    }
}

impl Connection {
    fn stream(&mut self, query: &Query) -> Result<Answer> {
        let request = StreamSearchRequest {
            index: self.index.clone(),
            pattern: Some(pattern(query)),
            results: Some(ids_only()),
            read: None,
        };
        self.runtime.block_on(async {
            let mut messages = self.client.stream_search(request).await?.into_inner();
            let mut tally = Tally::default();
            while let Some(message) = messages.message().await? {
                message.hits.unwrap_or_default().ids.into_iter().for_each(|id| tally.push(id));
            }
            Ok(tally.finish())
        })
    }
}

fn pattern(query: &Query) -> Pattern {
    Pattern { json: query.pattern.clone(), root: query.root, extended: query.extended, ignore_case: false }
}

fn ids_only() -> ResultOptions {
    ResultOptions { output: Output::Ids.into(), ..ResultOptions::default() }
}

#[derive(clap::Args)]
pub struct Stream {
    workload: PathBuf,
    #[command(flatten)]
    remote: Remote,
}

impl Stream {
    pub fn run(self) -> Result<()> {
        let mut connection = self.remote.connect()?;
        let mut replies = Vec::new();
        for query in workload::read(&self.workload)? {
            let (answer, seconds) = timed(|| connection.stream(&query))?;
            replies.push(Reply::once(answer, seconds));
        }
        workload::print(json!({ "replies": replies }))
    }
}

//! One node as a router sees it: a connection, and what the node last said that it holds. Asking for
//! that is also the health check, so a node counts as ready only if this router can really use it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use futures::{Stream, TryFutureExt};
use jxbw_cluster::{Address, Catalog};
use jxbw_engine::{ClusterId, Code, IndexName, Manifest, ManifestId, NodeId, Result, ShardId};
use jxbw_proto::internal::node_service_client::NodeServiceClient;
use jxbw_proto::internal::{
    CollectRequest, CollectResponse, GetInventoryRequest, GetInventoryResponse, GetManifestRequest,
    OlderRouters, PutManifestRequest,
};
use jxbw_service::{Connection, Dialer, Lines};
use jxbw_wire::from_status;
use parking_lot::Mutex;
use tokio::sync::watch;
use tonic::{Response, Status, Streaming};

/// A node that takes longer than this to list its shards is taken to be down.
const POLL_TIMEOUT: Duration = Duration::from_secs(4);

/// Why a node of the first release is sent no question.
pub(super) const OLDER_NODE: &str = "it is of an earlier release; upgrade the nodes before the routers";

/// How long a node may take to read or write this many bytes. One whose disk hangs still answers polls.
pub(super) fn disk_timeout(bytes: u64) -> Duration {
    Duration::from_secs(30 + (bytes >> 20))
}

/// What a node holds.
#[derive(Debug, Default)]
pub(super) struct Inventory {
    pub version: u64,
    pub cluster: Option<ClusterId>,
    pub shards: HashSet<ShardId>,
    /// Each manifest's index and generation.
    pub manifests: HashMap<ManifestId, (IndexName, u64)>,
}

impl Inventory {
    fn parse(reply: GetInventoryResponse) -> Result<Inventory> {
        let manifests =
            reply.manifests.iter().map(|held| Ok((held.id.parse()?, (held.index.parse()?, held.generation))));
        Ok(Inventory {
            version: reply.version,
            cluster: reply.cluster.parse().ok(),
            shards: reply.shards.iter().map(|id| id.parse()).collect::<Result<_>>()?,
            manifests: manifests.collect::<Result<_>>()?,
        })
    }
}

/// The outcome of the polls so far.
#[derive(Debug, Clone)]
pub(super) struct Health {
    /// Kept while the node is down, to name it in errors and to notice an outdated etcd.
    pub inventory: Arc<Inventory>,
    /// What it last said of older routers.
    pub older_routers: OlderRouters,
    /// Since when the node has not answered, and why not.
    pub down: Option<(Instant, Arc<str>)>,
    /// When the poll that this comes from began; `None` before the first has ended.
    pub as_of: Option<Instant>,
}

/// One connection, and the lines that are open on it.
struct Link {
    rpc: NodeServiceClient<Connection>,
    lines: Lines<CollectRequest, CollectResponse>,
}

impl Link {
    fn dial(dialer: &Dialer, location: &Address) -> Result<Arc<Link>> {
        let connection = dialer.dial(&location.address).map_err(|error| Code::Invalid.because(error))?;
        // One record, or the values of a facet, can be of any size.
        let rpc = NodeServiceClient::new(connection).max_decoding_message_size(usize::MAX);
        Ok(Arc::new(Link { rpc, lines: Lines::default() }))
    }

    fn open_line(
        &self,
        questions: impl Stream<Item = CollectRequest> + Send + 'static,
    ) -> BoxFuture<'static, Result<Response<Streaming<CollectResponse>>, Status>> {
        let mut rpc = self.rpc.clone();
        Box::pin(async move { rpc.collect(questions).await })
    }
}

pub(super) struct NodeClient {
    pub id: NodeId,
    pub location: Address,
    dialer: Dialer,
    link: Mutex<Arc<Link>>,
    catalog: Arc<Catalog>,
    health: watch::Sender<Health>,
    /// It failed a search or lost a hedge since it last answered a poll, so other replicas go first.
    suspect: AtomicBool,
    /// Counts changes to any node's inventory.
    changes: Arc<AtomicU64>,
}

impl NodeClient {
    pub fn new(
        id: NodeId,
        location: Address,
        dialer: Dialer,
        catalog: Arc<Catalog>,
        changes: Arc<AtomicU64>,
    ) -> Result<NodeClient> {
        let link = Link::dial(&dialer, &location)?.into();
        let down = Some((Instant::now(), "it has not answered yet".into()));
        let health = watch::Sender::new(Health {
            inventory: Arc::default(),
            older_routers: OlderRouters::Unknown,
            down,
            as_of: None,
        });
        Ok(NodeClient { id, location, dialer, link, catalog, health, suspect: false.into(), changes })
    }

    pub fn rpc(&self) -> NodeServiceClient<Connection> {
        self.link.lock().rpc.clone()
    }

    pub fn health(&self) -> Health {
        self.health.borrow().clone()
    }

    pub fn is_ready(&self) -> bool {
        self.health.borrow().down.is_none()
    }

    /// Whether it is of the first release, and so knows no collector.
    pub fn is_older(&self) -> bool {
        self.health.borrow().older_routers == OlderRouters::Unspecified
    }

    pub fn is_suspect(&self) -> bool {
        self.suspect.load(Ordering::Relaxed)
    }

    pub fn suspect(&self) {
        self.suspect.store(true, Ordering::Relaxed);
    }

    /// Asks the node what it holds.
    pub async fn poll(&self) {
        let began = Instant::now();
        let known = self.health().inventory;
        let outcome = tokio::time::timeout(POLL_TIMEOUT, self.fetch_inventory(known)).await;
        // The node's name may have led to another server, and a connection stays where it first arrived. An
        // attempt that is only slow is left to finish.
        if let Ok(Err(_)) = outcome
            && let Ok(link) = Link::dial(&self.dialer, &self.location)
        {
            *self.link.lock() = link;
        }
        let outcome = outcome
            .unwrap_or_else(|_| Err(Code::Unavailable.because(format!("no answer in {POLL_TIMEOUT:?}"))));
        self.health.send_if_modified(|health| {
            if health.as_of > Some(began) {
                return false;
            }
            match outcome {
                Ok((inventory, older_routers)) => {
                    if health.down.is_some() {
                        tracing::info!(node = %self.id, at = self.location.address, "a node is ready");
                    }
                    self.suspect.store(false, Ordering::Relaxed);
                    if inventory.version != health.inventory.version {
                        health.inventory = inventory;
                        self.changes.fetch_add(1, Ordering::SeqCst);
                    }
                    (health.older_routers, health.down) = (older_routers, None);
                }
                Err(error) => {
                    if health.down.as_ref().is_none_or(|(_, reason)| **reason != error.message) {
                        tracing::warn!(node = %self.id, at = self.location.address, %error, "a node does not answer");
                    }
                    health.down = Some((health.down.as_ref().map_or(began, |down| down.0), error.message.into()));
                }
            }
            health.as_of = Some(began);
            health.down.is_some()
        });
    }

    async fn fetch_inventory(&self, known: Arc<Inventory>) -> Result<(Arc<Inventory>, OlderRouters)> {
        let upgraded = self.catalog.known().is_upgraded;
        let request =
            GetInventoryRequest { known_version: known.version, node: self.id.to_string(), upgraded };
        let reply = self.rpc().get_inventory(request).await.map_err(from_status)?.into_inner();
        if reply.node != self.id.as_str() {
            return Err(Code::Unavailable.because("another node answers at its address"));
        }
        let older_routers = reply.older_routers();
        // It could not read the shards and manifests that it would be sent.
        if upgraded && older_routers == OlderRouters::Unspecified {
            return Err(Code::Unavailable.because("it is of an earlier release than the cluster; upgrade it"));
        }
        let inventory =
            if reply.version == known.version { known } else { Arc::new(Inventory::parse(reply)?) };
        Ok((inventory, older_routers))
    }

    /// Awaits a call, but no longer than the node answers polls. That bounds calls without a deadline.
    pub async fn guard<T>(&self, call: impl Future<Output = Result<T, Status>>) -> Result<T> {
        let mut failures = self.health.subscribe();
        let result = tokio::select! {
            biased;
            result = call => result.map_err(from_status),
            _ = failures.changed() => Err(Code::Unavailable.because("it stopped answering")),
        };
        result.map_err(|error| error.at(self))
    }

    /// As [`NodeClient::guard`], for a call with one reply.
    pub async fn call<T>(&self, call: impl Future<Output = Result<Response<T>, Status>>) -> Result<T> {
        self.guard(call).await.map(Response::into_inner)
    }

    /// As [`NodeClient::call`], for a call that waits for the node's disk.
    pub async fn call_within<T>(
        &self,
        time: Duration,
        call: impl Future<Output = Result<Response<T>, Status>>,
    ) -> Result<T> {
        self.within(time, self.call(call)).await?
    }

    /// Awaits something that is up to the node, for no longer than `time`.
    pub async fn within<T>(&self, time: Duration, work: impl Future<Output = T>) -> Result<T> {
        let late = |_| Code::Unavailable.because(format!("no answer in {time:?}")).at(self);
        tokio::time::timeout(time, work).await.map_err(late)
    }

    pub async fn collect(&self, question: impl Fn() -> CollectRequest) -> Result<CollectResponse> {
        let link = self.link.lock().clone();
        let answer = link.lines.ask(question, |questions| link.open_line(questions));
        let explain = |status: Status| match status.code() {
            tonic::Code::Unimplemented => Status::unavailable(OLDER_NODE),
            _ => status,
        };
        self.guard(answer.map_err(explain)).await
    }

    pub async fn get_manifest(&self, id: &ManifestId) -> Result<Manifest> {
        let reply = self.call(self.rpc().get_manifest(GetManifestRequest { id: id.to_string() })).await?;
        Manifest::decode(&reply.manifest)
    }

    pub async fn put_manifest(
        &self,
        cluster: &ClusterId,
        index: &IndexName,
        manifest: Vec<u8>,
    ) -> Result<()> {
        let request = PutManifestRequest { cluster: cluster.to_string(), index: index.to_string(), manifest };
        self.call_within(disk_timeout(0), self.rpc().put_manifest(request)).await.map(drop)
    }
}

impl std::fmt::Display for NodeClient {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "node {} at {}", self.id, self.location.address.escape_debug())
    }
}

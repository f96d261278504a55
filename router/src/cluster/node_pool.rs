//! All nodes as a router sees them, and which of them hold each shard.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Duration;

use futures::future::join_all;
use jxbw_cluster::{Catalog, Member};
use jxbw_engine::{ManifestId, NodeId, ShardEntry, View};
use jxbw_service::Dialer;
use parking_lot::Mutex;

use super::node_client::{Health, NodeClient};

const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long a caller waits for fresh inventories before it makes do with the last ones.
pub(super) const POLL_WAIT: Duration = Duration::from_secs(1);

/// For each shard of a generation, by ordinal, the nodes that last said that they hold it.
pub(super) type Holders = Vec<Vec<Arc<NodeClient>>>;

/// A node at one moment.
pub(super) struct NodeReport {
    pub client: Arc<NodeClient>,
    pub member: Member,
    pub health: Health,
}

impl NodeReport {
    pub fn is_ready(&self) -> bool {
        self.health.down.is_none()
    }

    pub fn serves(&self, shard: &ShardEntry) -> bool {
        self.is_ready() && self.health.inventory.shards.contains(&shard.id)
    }
}

pub(super) struct NodePool {
    catalog: Arc<Catalog>,
    dialer: Dialer,
    clients: Mutex<BTreeMap<NodeId, Arc<NodeClient>>>,
    changes: Arc<AtomicU64>,
    /// By manifest, as of that many changes.
    holders: Mutex<(u64, HashMap<ManifestId, Arc<Holders>>)>,
    turn: AtomicUsize,
}

impl NodePool {
    pub fn new(catalog: Arc<Catalog>, dialer: Dialer) -> NodePool {
        let (clients, changes, holders, turn) = Default::default();
        NodePool { catalog, dialer, clients, changes, holders, turn }
    }

    /// Connects to nodes as they register, for ever.
    pub async fn watch(&self) {
        let mut refreshes = self.catalog.subscribe();
        while refreshes.changed().await.is_ok() {
            self.clients();
        }
    }

    /// The catalog's members. Each is polled for as long as it is one.
    pub fn clients(&self) -> Vec<Arc<NodeClient>> {
        let mut clients = self.clients.lock();
        let known = self.catalog.known();
        let before = clients.len();
        clients.retain(|id, client| {
            known.members.get(id).is_some_and(|member| member.location == client.location)
        });
        if clients.len() != before {
            self.changes.fetch_add(1, Ordering::SeqCst);
        }
        for (id, member) in &known.members {
            if !clients.contains_key(id) {
                let (dialer, catalog, changes) =
                    (self.dialer.clone(), self.catalog.clone(), self.changes.clone());
                match NodeClient::new(id.clone(), member.location.clone(), dialer, catalog, changes) {
                    Ok(client) => {
                        let client = Arc::new(client);
                        tokio::spawn(keep_polling(Arc::downgrade(&client)));
                        clients.insert(id.clone(), client);
                    }
                    Err(error) => tracing::warn!(node = %id, %error, "cannot use a node's address"),
                }
            }
        }
        clients.values().cloned().collect()
    }

    /// The nodes as of their last polls, in order of ID.
    pub fn reports(&self) -> Vec<NodeReport> {
        let known = self.catalog.known();
        let report = |client: Arc<NodeClient>| {
            Some(NodeReport {
                member: known.members.get(&client.id)?.clone(),
                health: client.health(),
                client,
            })
        };
        self.clients().into_iter().filter_map(report).collect()
    }

    /// Polls every node now, without waiting long for one that hangs.
    pub async fn poll_briefly(&self) {
        let polls = self.clients().into_iter().map(|client| tokio::spawn(async move { client.poll().await }));
        let _ = tokio::time::timeout(POLL_WAIT, join_all(polls)).await;
    }

    pub fn holders(&self, view: &View) -> Arc<Holders> {
        let changes = self.changes.load(Ordering::SeqCst);
        let mut cache = self.holders.lock();
        if cache.0 < changes {
            *cache = (changes, HashMap::new());
        }
        let list = || {
            let nodes = self.reports();
            let holders = |shard: &ShardEntry| {
                let holding = nodes.iter().filter(|node| node.health.inventory.shards.contains(&shard.id));
                holding.map(|node| node.client.clone()).collect()
            };
            Arc::new(view.manifest().shards().map(holders).collect())
        };
        cache.1.entry(view.manifest().id.clone()).or_insert_with(list).clone()
    }

    /// A number that differs from call to call, to take replicas in turn.
    pub fn next_turn(&self) -> usize {
        self.turn.fetch_add(1, Ordering::Relaxed)
    }
}

async fn keep_polling(client: std::sync::Weak<NodeClient>) {
    while let Some(client) = client.upgrade() {
        client.poll().await;
        drop(client);
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

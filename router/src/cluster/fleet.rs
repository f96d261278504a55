//! All nodes as a router sees them, and which of them hold each shard.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Duration;

use futures::future::join_all;
use jxbw_cluster::{Catalog, Member};
use jxbw_engine::{Id, ShardEntry, View};
use jxbw_service::Dialer;
use parking_lot::Mutex;

use super::peer::{Health, Peer};

const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long a caller waits for fresh inventories before it makes do with the last ones.
pub(super) const POLL_PATIENCE: Duration = Duration::from_secs(1);

/// For each shard of a generation, by ordinal, the nodes that last said that they hold it.
pub(super) type Holders = Vec<Vec<Arc<Peer>>>;

/// A node at one moment.
pub(super) struct Sighting {
    pub peer: Arc<Peer>,
    pub member: Member,
    pub health: Health,
}

impl Sighting {
    pub fn is_ready(&self) -> bool {
        self.health.down.is_none()
    }

    pub fn serves(&self, shard: &ShardEntry) -> bool {
        self.is_ready() && self.health.inventory.shards.contains(&shard.id)
    }
}

pub(super) struct Fleet {
    catalog: Arc<Catalog>,
    dialer: Dialer,
    peers: Mutex<BTreeMap<Id, Arc<Peer>>>,
    changes: Arc<AtomicU64>,
    /// By manifest, as of that many changes.
    holders: Mutex<(u64, HashMap<Id, Arc<Holders>>)>,
    turn: AtomicUsize,
}

impl Fleet {
    pub fn new(catalog: Arc<Catalog>, dialer: Dialer) -> Fleet {
        let (peers, changes, holders, turn) = Default::default();
        Fleet { catalog, dialer, peers, changes, holders, turn }
    }

    /// Connects to nodes as they register, for ever.
    pub async fn watch(&self) {
        let mut refreshes = self.catalog.subscribe();
        while refreshes.changed().await.is_ok() {
            self.peers();
        }
    }

    /// The catalog's members. Each is polled for as long as it is one.
    pub fn peers(&self) -> Vec<Arc<Peer>> {
        let mut peers = self.peers.lock();
        let known = self.catalog.known();
        let before = peers.len();
        peers.retain(|id, peer| known.members.get(id).is_some_and(|member| member.location == peer.location));
        if peers.len() != before {
            self.changes.fetch_add(1, Ordering::SeqCst);
        }
        for (id, member) in &known.members {
            if !peers.contains_key(id) {
                match self.dialer.dial(&member.location.address) {
                    Ok(connection) => {
                        let peer = Arc::new(Peer::new(
                            id.clone(),
                            member.location.clone(),
                            connection,
                            self.changes.clone(),
                        ));
                        tokio::spawn(keep_polling(Arc::downgrade(&peer)));
                        peers.insert(id.clone(), peer);
                    }
                    Err(error) => tracing::warn!(node = %id, %error, "cannot use a node's address"),
                }
            }
        }
        peers.values().cloned().collect()
    }

    /// The nodes as of their last polls, in order of ID.
    pub fn sightings(&self) -> Vec<Sighting> {
        let known = self.catalog.known();
        let sighting = |peer: Arc<Peer>| {
            Some(Sighting { member: known.members.get(&peer.id)?.clone(), health: peer.health(), peer })
        };
        self.peers().into_iter().filter_map(sighting).collect()
    }

    /// Polls every node now, without waiting long for one that hangs.
    pub async fn poll_briefly(&self) {
        let polls = self.peers().into_iter().map(|peer| tokio::spawn(async move { peer.poll().await }));
        let _ = tokio::time::timeout(POLL_PATIENCE, join_all(polls)).await;
    }

    pub fn holders(&self, view: &View) -> Arc<Holders> {
        let changes = self.changes.load(Ordering::SeqCst);
        let mut cache = self.holders.lock();
        if cache.0 < changes {
            *cache = (changes, HashMap::new());
        }
        let list = || {
            let nodes = self.sightings();
            let holders = |shard: &ShardEntry| {
                let holding = nodes.iter().filter(|node| node.health.inventory.shards.contains(&shard.id));
                holding.map(|node| node.peer.clone()).collect()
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

async fn keep_polling(peer: std::sync::Weak<Peer>) {
    while let Some(peer) = peer.upgrade() {
        peer.poll().await;
        drop(peer);
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

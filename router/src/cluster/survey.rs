//! The nodes and the catalog, read in that order. A file that a node lists was then made by a write that
//! the catalog knows, as running or as published, or by one that has failed.

use std::sync::Arc;
use std::time::Duration;

use jxbw_cluster::State;
use jxbw_cluster::placement::Candidate;
use jxbw_engine::{Code, Id, IndexName, Result, View};

use super::Cluster;
use super::fleet::Sighting;
use super::plan::{self, Move, Station};

pub(super) struct Survey {
    pub nodes: Vec<Sighting>,
    pub state: Arc<State>,
}

impl Cluster {
    pub(super) async fn survey(&self) -> Result<Survey> {
        self.fleet.poll_briefly().await;
        let mut nodes = self.fleet.sightings();
        let mut state = self.catalog.refresh().await?;
        // A node that registered a moment ago has not been polled.
        if state
            .members
            .iter()
            .any(|(id, member)| !nodes.iter().any(|node| node.peer.id == *id && node.member == *member))
        {
            self.fleet.poll_briefly().await;
            nodes = self.fleet.sightings();
            state = self.catalog.refresh().await?;
        }
        Ok(Survey { nodes, state })
    }

    /// The newest generation of each index in `state`, dropped ones included.
    pub(super) async fn heads(&self, state: &State) -> Result<Vec<(IndexName, Arc<View>)>> {
        let mut views = Vec::new();
        for (name, head) in &state.heads {
            views.push((name.clone(), self.catalog.view(&head.manifest).await?));
        }
        Ok(views)
    }
}

impl Survey {
    /// Whether a node holds something that etcd should know and does not: etcd is empty, or restored.
    pub fn needs_recovery(&self) -> bool {
        let unknown = |(index, generation): &(IndexName, u64)| {
            self.state.heads.get(index).is_none_or(|head| head.generation < *generation)
        };
        self.ready().map(|node| &node.health.inventory).any(|inventory| {
            match (&inventory.cluster, &self.state.cluster) {
                (Some(_), None) => true,
                (theirs, ours) => theirs == ours && inventory.manifests.values().any(unknown),
            }
        })
    }

    pub fn check_catalog(&self) -> Result<()> {
        if !self.needs_recovery() {
            return Ok(());
        }
        Err(Code::Unavailable
            .because("the nodes hold indexes that etcd does not know; run `jxbw router recover`"))
    }

    pub fn ready(&self) -> impl Iterator<Item = &Sighting> {
        self.nodes.iter().filter(|node| node.is_ready())
    }

    pub fn node(&self, id: &Id) -> Option<&Sighting> {
        self.nodes.iter().find(|node| node.peer.id == *id)
    }

    /// The moves that put the shards of these generations where they belong.
    pub fn plan<'a>(&'a self, views: &'a [(IndexName, Arc<View>)], grace: Duration) -> Vec<Move<'a>> {
        let stations: Vec<Station> = self
            .nodes
            .iter()
            .map(|node| Station {
                node: node.candidate(),
                wanted: !node.member.draining && !node.is_gone(grace),
                shards: node.is_ready().then_some(&node.health.inventory.shards),
            })
            .collect();
        views.iter().flat_map(|(name, view)| plan::moves(name, view.manifest(), &stations)).collect()
    }
}

impl Sighting {
    pub fn candidate(&self) -> Candidate<'_> {
        Candidate { id: &self.peer.id, zone: self.member.location.zone.as_deref() }
    }

    /// Whether it has been silent for longer than a restart takes.
    pub fn is_gone(&self, grace: Duration) -> bool {
        self.health.as_of.is_some()
            && self.health.down.as_ref().is_some_and(|(since, _)| since.elapsed() >= grace)
    }
}

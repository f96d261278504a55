//! One question to many nodes: one call to each, and to other replicas for the shards of a node that
//! fails or is slow. Every shard counts in exactly one answer, or is listed as missing.

use std::pin::pin;
use std::sync::Arc;
use std::time::Instant;

use futures::future::{BoxFuture, Either, select, try_join_all};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use jxbw_engine::{Code, IndexName, Query, Result, Source, View};
use jxbw_proto::internal::question::Kind;
use jxbw_proto::internal::{Answer, AskRequest, Missing, Question};
use jxbw_service::Call;

use super::Cluster;
use super::fleet::POLL_PATIENCE;
use super::peer::Peer;

/// Up to this size, a further call costs more than searching on a further node saves.
const SMALL_BYTES: u64 = 256 << 20;

pub(super) struct Fanout {
    pub cluster: Arc<Cluster>,
    pub name: IndexName,
    pub view: Arc<View>,
    pub call: Call,
}

/// The nodes that have had their chance, each with what became of it.
type Tried = Vec<(Arc<Peer>, String)>;

#[derive(Default)]
struct Assignment {
    calls: Vec<(Arc<Peer>, Vec<u32>)>,
    orphans: Vec<u32>,
}

impl Source for Fanout {
    fn view(&self) -> &Arc<View> {
        &self.view
    }

    fn ask<'a>(
        &'a self,
        query: &'a Query,
        kind: Kind,
        shards: Vec<u32>,
    ) -> BoxFuture<'a, Result<Vec<Answer>>> {
        let question = Question { pattern: query.text().cloned(), kind: Some(kind) };
        async move { self.fan_out(&question, shards, Vec::new()).await }.boxed()
    }
}

impl Fanout {
    fn fan_out<'a>(
        &'a self,
        question: &'a Question,
        shards: Vec<u32>,
        tried: Tried,
    ) -> BoxFuture<'a, Result<Vec<Answer>>> {
        async move {
            let mut assignment = self.assign(&shards, &tried);
            if !assignment.orphans.is_empty() {
                assignment = self.assign_afresh(&shards, &tried).await;
            }
            let calls = assignment
                .calls
                .into_iter()
                .map(|(peer, shards)| self.ask_with_backup(question, peer, shards, &tried));
            let mut answers: Vec<Answer> = try_join_all(calls).await?.into_iter().flatten().collect();
            if !assignment.orphans.is_empty() {
                answers.push(Answer {
                    missing: self.explain_absence(&assignment.orphans, &tried),
                    ..Answer::default()
                });
            }
            Ok(answers)
        }
        .boxed()
    }

    /// Gives each shard to a ready node that holds it and has not been tried.
    fn assign(&self, shards: &[u32], tried: &Tried) -> Assignment {
        let (holders, turn) = (self.cluster.fleet.holders(&self.view), self.cluster.fleet.next_turn());
        let spread = shards.iter().map(|&ordinal| self.view.shard(ordinal).bytes).sum::<u64>() > SMALL_BYTES;
        let Assignment { mut calls, mut orphans } = Assignment::default();
        for &ordinal in shards {
            let holders = &holders[ordinal as usize];
            let call_to = |peer: &Arc<Peer>| calls.iter().position(|(called, _)| Arc::ptr_eq(called, peer));
            let cost = |peer: &&Arc<Peer>| {
                let load = call_to(peer).map_or(0, |call| calls[call].1.len());
                (peer.is_suspect(), if spread { load } else { usize::from(load == 0) })
            };
            let in_turn =
                (0..holders.len()).map(|number| &holders[(turn % holders.len() + number) % holders.len()]);
            let usable =
                in_turn.filter(|peer| peer.is_ready() && tried.iter().all(|(other, _)| other.id != peer.id));
            match usable.min_by_key(cost).map(|peer| (peer, call_to(peer))) {
                Some((_, Some(call))) => calls[call].1.push(ordinal),
                Some((peer, None)) => calls.push((peer.clone(), vec![ordinal])),
                None => orphans.push(ordinal),
            }
        }
        Assignment { calls, orphans }
    }

    /// A shard may have just been built or moved, or its node may be back: polls until all have a holder.
    async fn assign_afresh(&self, shards: &[u32], tried: &Tried) -> Assignment {
        let peers = self.cluster.fleet.peers();
        let mut polls: FuturesUnordered<_> = peers.iter().map(|peer| peer.poll()).collect();
        let placed =
            async { while polls.next().await.is_some() && !self.assign(shards, tried).orphans.is_empty() {} };
        let _ = tokio::time::timeout(POLL_PATIENCE, placed).await;
        self.assign(shards, tried)
    }

    async fn ask_with_backup(
        &self,
        question: &Question,
        peer: Arc<Peer>,
        shards: Vec<u32>,
        tried: &Tried,
    ) -> Result<Vec<Answer>> {
        let and_this = |outcome: &str| [&tried[..], &[(peer.clone(), outcome.into())]].concat();
        let mut primary = pin!(self.ask_node(question, &peer, &shards));
        let result = match tokio::time::timeout(self.cluster.timing.hedge, &mut primary).await {
            Ok(result) => result,
            Err(_) if !self.assign(&shards, &and_this("")).orphans.is_empty() => primary.await,
            Err(_) => {
                self.cluster.hedges.inc();
                match select(primary, self.fan_out(question, shards.clone(), and_this("it is slow"))).await {
                    Either::Left((result, _)) => result,
                    Either::Right((Ok(answers), _)) if is_complete(&answers) => {
                        peer.suspect();
                        return Ok(answers);
                    }
                    Either::Right((_, primary)) => primary.await,
                }
            }
        };
        match result {
            Ok(answer) if answer.missing.is_empty() => Ok(vec![answer]),
            Ok(mut answer) => {
                self.cluster.failovers.inc();
                let missing = std::mem::take(&mut answer.missing);
                let left = shards
                    .iter()
                    .copied()
                    .filter(|&ordinal| missing.iter().any(|missing| missing.shard == ordinal));
                let tried = and_this(&format!("{peer}: {}", missing[0].reason));
                let mut answers = self.fan_out(question, left.collect(), tried).await?;
                answers.push(answer);
                Ok(answers)
            }
            Err(_) if self.call.deadline.is_some_and(|deadline| Instant::now() >= deadline) => {
                Err(Code::Stopped.because(format!("the deadline passed while {peer} was searching")))
            }
            Err(error) if matches!(error.code, Code::Invalid | Code::Stopped) => Err(error),
            Err(error) => {
                self.cluster.failovers.inc();
                peer.suspect();
                let answers = self.fan_out(question, shards.clone(), and_this(&error.message)).await?;
                // Overload is no reason for a partial answer: the caller should back off and retry.
                if error.code == Code::Exhausted && !is_complete(&answers) { Err(error) } else { Ok(answers) }
            }
        }
    }

    async fn ask_node(&self, question: &Question, peer: &Peer, shards: &[u32]) -> Result<Answer> {
        let manifest = self.view.manifest();
        let ask = || async {
            let request = AskRequest {
                manifest: manifest.id.to_string(),
                shards: shards.to_vec(),
                question: Some(question.clone()),
            };
            peer.call(peer.client().ask(self.call.request(request))).await
        };
        let mut reply = ask().await;
        if reply.as_ref().is_err_and(|error| error.code == Code::NotFound)
            && let Some(cluster) = self.cluster.catalog.known().cluster.clone()
        {
            // A node with a full disk fails to store the manifest, but uses it all the same.
            let _ = peer.put_manifest(&cluster, &self.name, manifest.encode()).await;
            reply = ask().await;
        }
        let mut answer = reply?.answer.ok_or_else(|| Code::Internal.because("an empty reply").at(peer))?;
        if let Some(work) = &mut answer.work {
            work.node = peer.id.to_string();
        }
        Ok(answer)
    }

    fn explain_absence(&self, orphans: &[u32], tried: &Tried) -> Vec<Missing> {
        let holders = self.cluster.fleet.holders(&self.view);
        let missing = |&shard: &u32| {
            let untried = holders[shard as usize]
                .iter()
                .filter(|peer| tried.iter().all(|(other, _)| other.id != peer.id));
            let down = untried.filter_map(|peer| Some(format!("{peer}: {}", peer.health().down?.1)));
            let reasons: Vec<String> = tried.iter().map(|(_, outcome)| outcome.clone()).chain(down).collect();
            let reason =
                if reasons.is_empty() { "no ready node holds it".into() } else { reasons.join("; ") };
            Missing { shard, reason, damaged: false }
        };
        orphans.iter().map(missing).collect()
    }
}

fn is_complete(answers: &[Answer]) -> bool {
    answers.iter().all(|answer| answer.missing.is_empty())
}

//! One question to many nodes: one call to each, and to other replicas for the shards of a node that
//! fails or is slow. Every shard counts in exactly one answer, or is listed as missing.

use std::pin::pin;
use std::sync::Arc;
use std::time::Instant;

use futures::future::{BoxFuture, Either, select, try_join_all};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use jxbw_engine::{
    Budget, Code, EncodedCollector, EncodedPartial, IndexName, Missing, Nodes, Query, Result, Source, View,
};
use jxbw_proto::internal::{CollectRequest, CollectResponse};
use jxbw_service::Call;
use jxbw_wire::Mirror;

use super::Cluster;
use super::node_client::{NodeClient, OLDER_NODE};
use super::node_pool::POLL_WAIT;
use super::retention::{ReadGuard, Reader};

/// Up to this size, a further call costs more than searching on a further node saves.
const SMALL_BYTES: u64 = 256 << 20;

pub(super) struct Fanout {
    cluster: Arc<Cluster>,
    name: IndexName,
    view: Arc<View>,
    call: Call,
    _reading: ReadGuard,
}

/// What every node is asked, for whichever shards fall to it.
struct Question<'a> {
    query: &'a Query,
    collector: EncodedCollector,
    budget: &'a Budget,
}

/// The nodes that have had their chance, each with what became of it.
type Tried = Vec<(Arc<NodeClient>, String)>;

#[derive(Default)]
struct Assignment {
    calls: Vec<(Arc<NodeClient>, Vec<u32>)>,
    unassigned: Vec<u32>,
}

impl Nodes for Fanout {
    fn view(&self) -> &Arc<View> {
        &self.view
    }

    fn collect<'a>(
        &'a self,
        query: &'a Query,
        collector: EncodedCollector,
        shards: Vec<u32>,
        budget: &'a Budget,
    ) -> BoxFuture<'a, Result<Vec<EncodedPartial>>> {
        async move {
            let question = Question { query, collector, budget };
            let mut answers = self.fan_out(&question, shards, Vec::new());
            while let Some(end) = budget.end() {
                match tokio::time::timeout_at(end.into(), &mut answers).await {
                    Ok(answers) => return answers,
                    Err(_) => budget.check_time()?,
                }
            }
            answers.await
        }
        .boxed()
    }
}

impl Fanout {
    /// The way to a generation's shards. The generation is retained for as long as this lives.
    pub fn source(
        cluster: Arc<Cluster>,
        name: IndexName,
        view: Arc<View>,
        call: Call,
        reader: Reader,
    ) -> Source {
        let _reading = cluster.reads.begin(&name, view.manifest(), reader);
        Source::Remote(Box::new(Fanout { cluster, name, view, call, _reading }))
    }

    fn fan_out<'a>(
        &'a self,
        question: &'a Question,
        shards: Vec<u32>,
        tried: Tried,
    ) -> BoxFuture<'a, Result<Vec<EncodedPartial>>> {
        async move {
            let mut assignment = self.assign(&shards, &tried);
            if !assignment.unassigned.is_empty() {
                assignment = self.assign_afresh(&shards, &tried).await;
            }
            let calls = assignment
                .calls
                .into_iter()
                .map(|(client, shards)| self.ask_with_backup(question, client, shards, &tried));
            let mut answers: Vec<EncodedPartial> = try_join_all(calls).await?.into_iter().flatten().collect();
            if !assignment.unassigned.is_empty() {
                let missing = self.explain_absence(&assignment.unassigned, &tried);
                answers.push(EncodedPartial { bytes: None, missing, memory: question.budget.reservation() });
            }
            Ok(answers)
        }
        .boxed()
    }

    /// Gives each shard to a ready node that holds it and has not been tried.
    fn assign(&self, shards: &[u32], tried: &Tried) -> Assignment {
        let (holders, turn) = (self.cluster.pool.holders(&self.view), self.cluster.pool.next_turn());
        let spread = shards.iter().map(|&ordinal| self.view.shard(ordinal).bytes).sum::<u64>() > SMALL_BYTES;
        let Assignment { mut calls, mut unassigned } = Assignment::default();
        for &ordinal in shards {
            let holders = &holders[ordinal as usize];
            let call_to =
                |client: &Arc<NodeClient>| calls.iter().position(|(called, _)| Arc::ptr_eq(called, client));
            let cost = |client: &&Arc<NodeClient>| {
                let load = call_to(client).map_or(0, |call| calls[call].1.len());
                (client.is_suspect(), if spread { load } else { usize::from(load == 0) })
            };
            let in_turn =
                (0..holders.len()).map(|number| &holders[(turn % holders.len() + number) % holders.len()]);
            let usable = in_turn.filter(|client| {
                client.is_ready()
                    && !client.is_older()
                    && tried.iter().all(|(other, _)| other.id != client.id)
            });
            match usable.min_by_key(cost).map(|client| (client, call_to(client))) {
                Some((_, Some(call))) => calls[call].1.push(ordinal),
                Some((client, None)) => calls.push((client.clone(), vec![ordinal])),
                None => unassigned.push(ordinal),
            }
        }
        Assignment { calls, unassigned }
    }

    /// A shard may have just been built or moved, or its node may be back: polls until all have a holder.
    async fn assign_afresh(&self, shards: &[u32], tried: &Tried) -> Assignment {
        let clients = self.cluster.pool.clients();
        let mut polls: FuturesUnordered<_> = clients.iter().map(|client| client.poll()).collect();
        let placed = async {
            while polls.next().await.is_some() && !self.assign(shards, tried).unassigned.is_empty() {}
        };
        let _ = tokio::time::timeout(POLL_WAIT, placed).await;
        self.assign(shards, tried)
    }

    async fn ask_with_backup(
        &self,
        question: &Question<'_>,
        client: Arc<NodeClient>,
        shards: Vec<u32>,
        tried: &Tried,
    ) -> Result<Vec<EncodedPartial>> {
        let and_this = |outcome: &str| [&tried[..], &[(client.clone(), outcome.into())]].concat();
        let mut primary = pin!(self.ask_node(question, &client, &shards));
        let result = match tokio::time::timeout(self.cluster.timing.hedge, &mut primary).await {
            Ok(result) => result,
            Err(_) if !self.assign(&shards, &and_this("")).unassigned.is_empty() => primary.await,
            Err(_) => {
                self.cluster.hedges.inc();
                match select(primary, self.fan_out(question, shards.clone(), and_this("it is slow"))).await {
                    Either::Left((result, _)) => result,
                    Either::Right((Ok(answers), _)) if is_complete(&answers) => {
                        client.suspect();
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
                let tried = and_this(&format!("{client}: {}", missing[0].reason));
                let mut answers = self.fan_out(question, left.collect(), tried).await?;
                answers.push(answer);
                Ok(answers)
            }
            Err(_) if self.call.deadline.is_some_and(|deadline| Instant::now() >= deadline) => {
                Err(Code::Stopped.because(format!("the deadline passed while {client} was searching")))
            }
            Err(error) if matches!(error.code, Code::Invalid | Code::Stopped | Code::OverBudget) => {
                Err(error)
            }
            Err(error) => {
                self.cluster.failovers.inc();
                client.suspect();
                let answers = self.fan_out(question, shards.clone(), and_this(&error.message)).await?;
                // Overload is no reason for a partial answer: the caller should back off and retry.
                if error.code == Code::Exhausted && !is_complete(&answers) { Err(error) } else { Ok(answers) }
            }
        }
    }

    async fn ask_node(
        &self,
        question: &Question<'_>,
        client: &NodeClient,
        shards: &[u32],
    ) -> Result<EncodedPartial> {
        let manifest = self.view.manifest();
        let request = || CollectRequest {
            manifest: manifest.id.to_string(),
            shards: shards.to_vec(),
            pattern: question.query.text().cloned().into_message(),
            collector: question.collector.name.clone(),
            arguments: question.collector.bytes.clone(),
            request_id: self.call.id.clone(),
            // Rounded up, so that the node does not give up before the caller does.
            timeout_micros: self.call.time_left().map(|left| left.as_micros() as u64 + 1),
        };
        let mut reply = client.collect(request).await;
        if reply.as_ref().is_err_and(|error| error.code == Code::NotFound)
            && let Some(cluster) = self.cluster.catalog.known().cluster.clone()
        {
            // A node with a full disk fails to store the manifest, but uses it all the same.
            let _ = client.put_manifest(&cluster, &self.name, manifest.encode()).await;
            reply = client.collect(request).await;
        }
        let CollectResponse { partial, missing } = reply?;
        let mut memory = question.budget.reservation();
        // What is beyond half of the budget can only be a record on its way out, which does not count.
        memory.grow(partial.len().min(question.budget.memory_limit() as usize / 2))?;
        Ok(EncodedPartial { bytes: Some(partial), missing: Mirror::from_message(missing), memory })
    }

    fn explain_absence(&self, unassigned: &[u32], tried: &Tried) -> Vec<Missing> {
        let holders = self.cluster.pool.holders(&self.view);
        let missing = |&shard: &u32| {
            let untried = holders[shard as usize]
                .iter()
                .filter(|client| tried.iter().all(|(other, _)| other.id != client.id));
            let down = untried.filter_map(|client| {
                let reason = client.health().down.map(|(_, reason)| reason);
                Some(format!("{client}: {}", reason.or(client.is_older().then(|| OLDER_NODE.into()))?))
            });
            let reasons: Vec<String> = tried.iter().map(|(_, outcome)| outcome.clone()).chain(down).collect();
            let reason =
                if reasons.is_empty() { "no ready node holds it".into() } else { reasons.join("; ") };
            Missing { shard, reason, damaged: false }
        };
        unassigned.iter().map(missing).collect()
    }
}

fn is_complete(answers: &[EncodedPartial]) -> bool {
    answers.iter().all(|answer| answer.missing.is_empty())
}

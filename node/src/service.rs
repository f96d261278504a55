//! The node's gRPC service.

use std::sync::Arc;

use jxbw_builder::{MemoryBudget, files};
use jxbw_cluster::Etcd;
use jxbw_engine::{Code, Id, Query, Result, Task};
use jxbw_proto::internal::node_service_server::NodeService;
use jxbw_proto::internal::*;
use jxbw_service::Call;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::holdings::Holdings;
use crate::identity::Identity;
use crate::transfer;

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = ReceiverStream<Result<T, Status>>;

pub(crate) struct Node {
    pub etcd: Etcd,
    pub identity: Identity,
    pub holdings: Holdings,
    pub budget: Arc<MemoryBudget>,
}

pub(crate) struct Service(pub Arc<Node>);

impl Service {
    /// Runs work that touches the disk.
    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Node) -> Result<T> + Send + 'static,
    ) -> Reply<T> {
        let node = self.0.clone();
        let result = tokio::task::spawn_blocking(move || work(&node)).await;
        Ok(Response::new(result.map_err(|error| Code::Internal.because(error))??))
    }

    /// As [`Service::blocking`], for work that sends replies as it goes. A slow reader holds it up.
    fn streaming<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Node, &dyn Fn(T) -> Result<()>) -> Result<()> + Send + 'static,
    ) -> Reply<Replies<T>> {
        let (node, (sender, replies)) = (self.0.clone(), mpsc::channel(4));
        // Not on tokio's bounded pool: the shards of a batch all stay open until its last has begun.
        let thread = std::thread::Builder::new().name("transfer".into()).spawn(move || {
            let send =
                |reply| sender.blocking_send(Ok(reply)).map_err(|_| Code::Stopped.because("the caller left"));
            if let Err(error) = work(&node, &send) {
                tracing::warn!(%error, "a transfer failed");
                let _ = sender.blocking_send(Err(error.into()));
            }
        });
        thread.map_err(|error| Code::Exhausted.because(format!("cannot start a thread: {error}")))?;
        Ok(Response::new(ReceiverStream::new(replies)))
    }
}

#[tonic::async_trait]
impl NodeService for Service {
    type BuildShardStream = Replies<BuildShardResponse>;
    type ReadShardStream = Replies<ReadShardResponse>;

    async fn ask(&self, request: Request<AskRequest>) -> Reply<AskResponse> {
        let deadline = Call::of(&request).deadline;
        let pattern = request.get_ref().question.as_ref().and_then(|question| question.pattern.as_ref());
        Call::note(&request, &request.get_ref().manifest, pattern.map_or("", |pattern| &pattern.json));
        let AskRequest { manifest, shards, question } = request.into_inner();
        let Question { pattern, kind } = question.unwrap_or_default();
        let kind = kind.ok_or_else(|| Status::unimplemented("this node does not know the question"))?;
        let holdings = &self.0.holdings;
        let view = holdings.view(&manifest.parse()?)?;
        if !shards.is_sorted_by(|a, b| a < b)
            || shards.last().is_some_and(|last| !view.ordinals().contains(last))
        {
            return Err(Status::invalid_argument("the shards are not those of the manifest, in order"));
        }
        let (files, absent) = holdings.find(&view, &shards);
        let query = Query::parse_optional(pattern)?;
        let task = Task { view: view.clone(), shards: files.clone(), query, deadline, watch: true };
        let mut answer = task.answer(kind).await?;
        for missing in answer.missing.iter().filter(|missing| missing.damaged) {
            if let Some((ordinal, file)) = files.iter().find(|(ordinal, _)| *ordinal == missing.shard) {
                holdings.set_aside(&view.shard(*ordinal).id, file, &missing.reason);
            }
        }
        answer.missing.extend(absent);
        Ok(Response::new(AskResponse { answer: Some(answer) }))
    }

    async fn get_inventory(&self, request: Request<GetInventoryRequest>) -> Reply<GetInventoryResponse> {
        let mut inventory = self.0.holdings.inventory(request.into_inner().known_version);
        inventory.node = self.0.identity.id().to_string();
        inventory.cluster = self.0.identity.cluster().map(|id| id.to_string()).unwrap_or_default();
        Ok(Response::new(inventory))
    }

    async fn build_shard(
        &self,
        request: Request<Streaming<BuildShardRequest>>,
    ) -> Reply<Self::BuildShardStream> {
        self.streaming(|node, send| send(transfer::build(node, request.into_inner(), send)?))
    }

    async fn read_shard(&self, request: Request<ReadShardRequest>) -> Reply<Self::ReadShardStream> {
        let file = self.0.holdings.shard(&request.into_inner().shard.parse()?)?;
        self.streaming(move |_, send| files::send(file.path(), &mut |data| send(ReadShardResponse { data })))
    }

    async fn put_shard(&self, request: Request<Streaming<PutShardRequest>>) -> Reply<PutShardResponse> {
        self.blocking(|node| transfer::receive(node, request.into_inner()).map(|()| PutShardResponse {}))
            .await
    }

    async fn verify_shard(&self, request: Request<VerifyShardRequest>) -> Reply<VerifyShardResponse> {
        let VerifyShardRequest { shard, file: expected } = request.into_inner();
        self.blocking(move |node| {
            let id = shard.parse()?;
            let file = node.holdings.shard(&id)?;
            let verdict = file.verify(transfer::summary(expected));
            if let Some(error) = verdict.as_ref().err().filter(|error| error.code == Code::Damaged) {
                node.holdings.set_aside(&id, &file, &error.message);
            }
            verdict.map(|()| VerifyShardResponse {})
        })
        .await
    }

    async fn put_manifest(&self, request: Request<PutManifestRequest>) -> Reply<PutManifestResponse> {
        let PutManifestRequest { cluster, index, manifest } = request.into_inner();
        self.blocking(move |node| {
            node.identity.join(&cluster)?;
            node.holdings.add_manifest(index.parse()?, &manifest).map(|()| PutManifestResponse {})
        })
        .await
    }

    async fn get_manifest(&self, request: Request<GetManifestRequest>) -> Reply<GetManifestResponse> {
        let view = self.0.holdings.view(&request.into_inner().id.parse()?)?;
        Ok(Response::new(GetManifestResponse { manifest: view.manifest().encode() }))
    }

    async fn remove(&self, request: Request<RemoveRequest>) -> Reply<RemoveResponse> {
        let RemoveRequest { cluster, leader, shards, manifests } = request.into_inner();
        let parse = |ids: Vec<String>| ids.iter().map(|id| id.parse()).collect::<Result<Vec<Id>>>();
        let (shards, manifests) = (parse(shards)?, parse(manifests)?);
        self.0.identity.check(&cluster.parse()?)?;
        if !self.0.etcd.is_leader(&leader).await? {
            return Err(Status::failed_precondition("the caller does not lead the cluster"));
        }
        tracing::info!(shards = shards.len(), manifests = manifests.len(), "removing files");
        self.blocking(move |node| node.holdings.remove(&shards, &manifests).map(|()| RemoveResponse {})).await
    }
}

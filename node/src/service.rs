//! The node's gRPC service.

use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use futures::stream::BoxStream;
use jxbw_builder::files;
use jxbw_engine::questions::run_on_node;
use jxbw_engine::{Code, EncodedCollector, Error, Result};
use jxbw_proto::internal::node_service_server::NodeService;
use jxbw_proto::internal::*;
use jxbw_service::{Call, answer_line};
use jxbw_wire::to_status;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::node::Node;
use crate::search::AskedShards;
use crate::{first_release, transfer};

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = ReceiverStream<Result<T, Status>>;

pub(crate) struct Service(pub Arc<Node>);

impl Service {
    /// Runs work that touches the disk.
    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Node) -> Result<T> + Send + 'static,
    ) -> Reply<T> {
        let node = self.0.clone();
        let result = tokio::task::spawn_blocking(move || work(&node)).await;
        result
            .unwrap_or_else(|error| Err(Code::Internal.because(error)))
            .map(Response::new)
            .map_err(to_status)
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
                let _ = sender.blocking_send(Err(to_status(error)));
            }
        });
        thread.map_err(|error| Status::resource_exhausted(format!("cannot start a thread: {error}")))?;
        Ok(Response::new(ReceiverStream::new(replies)))
    }
}

#[tonic::async_trait]
impl NodeService for Service {
    type CollectStream = BoxStream<'static, Result<CollectResponse, Status>>;
    type BuildShardStream = Replies<BuildShardResponse>;
    type ReadShardStream = Replies<ReadShardResponse>;

    async fn collect(&self, request: Request<Streaming<CollectRequest>>) -> Reply<Self::CollectStream> {
        let node = self.0.clone();
        answer_line(
            request,
            |asked| Call::arriving(&asked.request_id, asked.timeout_micros.map(Duration::from_micros)),
            move |call, asked| collect(node.clone(), call, asked),
        )
    }

    async fn ask(&self, request: Request<AskRequest>) -> Reply<AskResponse> {
        let call = Call::of(&request);
        self.0.older_routers.admit().map_err(to_status)?;
        let AskRequest { manifest, shards, question } = request.into_inner();
        let Question { pattern, kind } = question.unwrap_or_default();
        let shards = AskedShards::find(&self.0, &manifest, &shards).map_err(to_status)?;
        let task = shards.task(&call, pattern).map_err(to_status)?;
        let answered = first_release::answer(task, kind.ok_or_else(unknown_question)?).await;
        let (answer, failed) = answered.map_err(to_status)?;
        Ok(Response::new(AskResponse { answer: Some(Answer { missing: shards.report(failed), ..answer }) }))
    }

    async fn get_inventory(&self, request: Request<GetInventoryRequest>) -> Reply<GetInventoryResponse> {
        let Node { identity, shards, manifests, older_routers, .. } = &*self.0;
        let GetInventoryRequest { known_version, node, upgraded } = request.into_inner();
        if node.is_empty() {
            older_routers.admit().map_err(to_status)?;
        } else if upgraded && node == identity.id().as_str() {
            older_routers.refuse_from_now_on();
        }
        let mut inventory = GetInventoryResponse {
            node: identity.id().to_string(),
            cluster: identity.cluster().map(|id| id.to_string()).unwrap_or_default(),
            // Read before the lists, so that a change in between shows at the next call.
            version: shards.version() + manifests.version(),
            older_routers: older_routers.report().into(),
            ..Default::default()
        };
        if inventory.version != known_version {
            inventory.shards = shards.ids().iter().map(ToString::to_string).collect();
            inventory.manifests = manifests.list();
        }
        Ok(Response::new(inventory))
    }

    async fn build_shard(
        &self,
        request: Request<Streaming<BuildShardRequest>>,
    ) -> Reply<Self::BuildShardStream> {
        self.streaming(|node, send| send(transfer::build(node, request.into_inner(), send)?))
    }

    async fn read_shard(&self, request: Request<ReadShardRequest>) -> Reply<Self::ReadShardStream> {
        let file =
            request.get_ref().shard.parse().and_then(|id| self.0.shards.get(&id)).map_err(to_status)?;
        self.streaming(move |_, send| files::send(file.path(), &mut |data| send(ReadShardResponse { data })))
    }

    async fn put_shard(&self, request: Request<Streaming<PutShardRequest>>) -> Reply<PutShardResponse> {
        self.blocking(|node| transfer::receive(node, request.into_inner()).map(|()| PutShardResponse {}))
            .await
    }

    async fn verify_shard(&self, request: Request<VerifyShardRequest>) -> Reply<VerifyShardResponse> {
        let VerifyShardRequest { shard, file: expected } = request.into_inner();
        self.blocking(move |node| {
            node.shards.verify(&shard.parse()?, transfer::summary(expected)).map(|()| VerifyShardResponse {})
        })
        .await
    }

    async fn put_manifest(&self, request: Request<PutManifestRequest>) -> Reply<PutManifestResponse> {
        let PutManifestRequest { cluster, index, manifest } = request.into_inner();
        self.blocking(move |node| {
            node.identity.join(&cluster)?;
            node.manifests.add(index.parse()?, &manifest).map(|()| PutManifestResponse {})
        })
        .await
    }

    async fn get_manifest(&self, request: Request<GetManifestRequest>) -> Reply<GetManifestResponse> {
        let view =
            request.get_ref().id.parse().and_then(|id| self.0.manifests.view(&id)).map_err(to_status)?;
        Ok(Response::new(GetManifestResponse { manifest: view.manifest().encode() }))
    }

    async fn remove(&self, request: Request<RemoveRequest>) -> Reply<RemoveResponse> {
        let RemoveRequest { cluster, leader, shards, manifests } = request.into_inner();
        let (shards, manifests) = (parse_ids(&shards)?, parse_ids(&manifests)?);
        cluster.parse().and_then(|cluster| self.0.identity.check(&cluster)).map_err(to_status)?;
        if !self.0.etcd.is_leader(&leader).await.map_err(to_status)? {
            return Err(Status::failed_precondition("the caller does not lead the cluster"));
        }
        tracing::info!(shards = shards.len(), manifests = manifests.len(), "removing files");
        self.blocking(move |node| {
            shards.iter().try_for_each(|id| node.shards.remove(id))?;
            manifests.iter().try_for_each(|id| node.manifests.remove(id))?;
            node.shards.remove_damaged(|| node.manifests.current_shards()).map(|()| RemoveResponse {})
        })
        .await
    }
}

async fn collect(node: Arc<Node>, call: Call, asked: CollectRequest) -> Result<CollectResponse, Status> {
    let CollectRequest { manifest, shards, pattern, collector, arguments, .. } = asked;
    let shards = AskedShards::find(&node, &manifest, &shards).map_err(to_status)?;
    let task = shards.task(&call, pattern).map_err(to_status)?;
    let result = run_on_node(task, &EncodedCollector { name: collector, bytes: arguments }).await;
    let result = result.ok_or_else(unknown_question)?.map_err(to_status)?;
    Ok(CollectResponse { partial: result.bytes.unwrap_or_default(), missing: shards.report(result.missing) })
}

fn parse_ids<I: FromStr<Err = Error>>(ids: &[String]) -> Result<Vec<I>, Status> {
    ids.iter().map(|id| id.parse().map_err(to_status)).collect()
}

fn unknown_question() -> Status {
    Status::unimplemented("this node does not know the question")
}

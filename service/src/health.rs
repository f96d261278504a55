//! Whether a server is ready, and the standard gRPC health service that says so.

use futures::stream::{self, BoxStream, StreamExt};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_server::Health;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

use crate::method::{CLUSTER_SERVICE, INDEX_SERVICE, NODE_SERVICE};

/// Drives gRPC health and `/readyz`. A server starts unready, and is unready for good once it stops.
#[derive(Debug, Clone)]
pub struct Readiness {
    ready: watch::Sender<bool>,
    stopping: CancellationToken,
}

impl Readiness {
    pub(crate) fn new(stopping: CancellationToken) -> Readiness {
        Readiness { ready: watch::Sender::new(false), stopping }
    }

    /// Says whether the server can answer.
    pub fn set(&self, ready: bool) {
        self.ready.send_if_modified(|was| std::mem::replace(was, ready) != ready);
    }

    pub(crate) fn get(&self) -> bool {
        *self.ready.borrow() && !self.stopping.is_cancelled()
    }
}

fn reply(status: ServingStatus) -> HealthCheckResponse {
    HealthCheckResponse { status: status.into() }
}

fn serving(ready: bool) -> HealthCheckResponse {
    reply(if ready { ServingStatus::Serving } else { ServingStatus::NotServing })
}

fn is_known(request: &Request<HealthCheckRequest>) -> bool {
    ["", INDEX_SERVICE, CLUSTER_SERVICE, NODE_SERVICE].contains(&request.get_ref().service.as_str())
}

#[tonic::async_trait]
impl Health for Readiness {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        if !is_known(&request) {
            return Err(Status::not_found("no such service"));
        }
        Ok(Response::new(serving(self.get())))
    }

    /// A watch ends when the server stops, since an open stream would hold up the drain.
    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let stopped = self.stopping.clone().cancelled_owned();
        if !is_known(&request) {
            let unknown = stream::iter([Ok(reply(ServingStatus::ServiceUnknown))]);
            return Ok(Response::new(unknown.chain(stream::pending()).take_until(stopped).boxed()));
        }
        let mut ready = self.ready.subscribe();
        ready.mark_changed();
        let changes = stream::unfold(ready, |mut ready| async move {
            ready.changed().await.ok()?;
            let now = *ready.borrow_and_update();
            Some((now, ready))
        });
        let states = changes.take_until(stopped).chain(stream::iter([false]));
        Ok(Response::new(states.map(serving).map(Ok).boxed()))
    }
}

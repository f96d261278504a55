//! The one way to an index: gRPC clients over a connection, or over the service in this process.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use jxbw_proto::v1::cluster_service_client::ClusterServiceClient;
use jxbw_proto::v1::index_service_client::IndexServiceClient;
use jxbw_router::Api;
use jxbw_service::{Call, ClientConfig, Dialer, describe};
use tokio::runtime::{Builder, Runtime};
use tonic::body::Body;
use tonic::{Code, Request, Status};
use tower::util::BoxCloneService;
use tower::{BoxError, ServiceExt};

use crate::exit::usage;

type Transport = BoxCloneService<http::Request<Body>, http::Response<Body>, BoxError>;

/// How long abandoned work gets to remove its files before the process exits.
const CLEAN_UP: Duration = Duration::from_secs(5);

/// The end of `--timeout`, as this process or a server noticed it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Late(String);

/// The threads that a command needs.
#[derive(Debug, Clone, Copy)]
pub enum Threads {
    /// None but the main one, which starts fastest.
    Main,
    /// One more, which answers the server's pings while the main one is blocked on a full pipe.
    Connection,
    /// One for each core.
    All,
}

impl Threads {
    /// Runs `work` on the main thread, where it may block on standard output.
    pub fn run<T>(self, timeout: Option<Duration>, work: impl Future<Output = Result<T>>) -> Result<T> {
        let runtime = self.runtime()?;
        let outcome = runtime.block_on(async {
            let Some(timeout) = timeout else { return work.await };
            let shown = humantime::format_duration(timeout);
            let late = |_| Err(Late(format!("the deadline passed (--timeout {shown})")).into());
            tokio::time::timeout(timeout, work).await.unwrap_or_else(late)
        });
        runtime.shutdown_timeout(CLEAN_UP);
        outcome
    }

    fn runtime(self) -> std::io::Result<Runtime> {
        match self {
            Threads::Main => Builder::new_current_thread().enable_all().build(),
            Threads::Connection => Builder::new_multi_thread().worker_threads(1).enable_all().build(),
            Threads::All => Builder::new_multi_thread().enable_all().build(),
        }
    }
}

pub struct Session {
    transport: Transport,
    call: Call,
    router: Option<String>,
}

impl Session {
    pub fn directory(path: &Path, memory: Option<u64>, timeout: Option<Duration>) -> Session {
        let transport =
            ServiceExt::<http::Request<Body>>::map_err(Api::directory(path, memory).routes(), BoxError::from);
        Session { transport: BoxCloneService::new(transport), call: call(timeout), router: None }
    }

    pub fn router(address: &str, credentials: &ClientConfig, timeout: Option<Duration>) -> Result<Session> {
        let connection = Dialer::new(credentials)?.dial(address).map_err(usage)?;
        let transport = BoxCloneService::new(connection.map_err(BoxError::from));
        Ok(Session { transport, call: call(timeout), router: Some(address.to_owned()) })
    }

    pub fn indexes(&self) -> IndexServiceClient<Transport> {
        IndexServiceClient::new(self.transport.clone()).max_decoding_message_size(usize::MAX)
    }

    pub fn cluster(&self) -> ClusterServiceClient<Transport> {
        ClusterServiceClient::new(self.transport.clone()).max_decoding_message_size(usize::MAX)
    }

    /// A request that tells the server how much of `--timeout` is left.
    pub fn request<T>(&self, message: T) -> Request<T> {
        self.call.request(message)
    }

    /// Puts a failed call into the command line's words. Other errors pass unchanged.
    pub fn reword(&self, error: anyhow::Error) -> anyhow::Error {
        let Some(status) = error.downcast_ref::<Status>() else { return error };
        let (message, router) = (describe(status), self.router.as_deref().unwrap_or_default());
        // A status has a source only if it arose on this side of the connection.
        let is_transport = self.router.is_some() && std::error::Error::source(status).is_some();
        match status.code() {
            Code::InvalidArgument => usage(message),
            Code::Unauthenticated => anyhow!("{message} (give one with --token-file or JXBW_TOKEN)"),
            Code::Unimplemented => anyhow!("{router} does not offer this call: is it a router?"),
            Code::Cancelled if self.call.deadline.is_some_and(|end| end <= Instant::now()) => {
                Late(message).into()
            }
            Code::DeadlineExceeded => Late(message).into(),
            Code::Unavailable if is_transport => anyhow!("cannot reach {router}: {message}"),
            _ if is_transport => anyhow!("the connection to {router} failed: {message}"),
            _ => anyhow!(message),
        }
    }
}

fn call(timeout: Option<Duration>) -> Call {
    Call { id: String::new(), deadline: deadline(timeout) }
}

pub fn deadline(timeout: Option<Duration>) -> Option<Instant> {
    timeout.and_then(|timeout| Instant::now().checked_add(timeout))
}

/// The error of a write. Its time may have run out while its commit was under way.
pub fn of_write(error: anyhow::Error) -> anyhow::Error {
    if error.is::<Late>() { anyhow!("{error}; the write may or may not have been published") } else { error }
}

/// Puts the failure of a build in this process into the command line's words.
pub fn of_build(error: jxbw_engine::Error) -> anyhow::Error {
    match error.code {
        jxbw_engine::Code::Invalid => usage(error),
        jxbw_engine::Code::Stopped => Late(error.message).into(),
        _ => error.into(),
    }
}

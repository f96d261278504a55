//! A server's life: bind, serve, and on a signal turn unready, finish its calls and return.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use tonic::transport::ServerTlsConfig;
use tonic_health::pb::health_server::HealthServer;
use tower::ServiceExt;
use tracing::{info, warn};

use crate::admission::Admission;
use crate::auth::Tokens;
use crate::error::{Error, root_cause};
use crate::gate::Gate;
use crate::health::Readiness;
use crate::idle::IdleResponses;
use crate::method::Method;
use crate::metrics::{CallMetrics, Metrics};
use crate::transport::{self, HANDSHAKE_TIMEOUT};
use crate::web::{HttpConfig, HttpPort, HttpRoute};
use crate::{accept, probes};

/// How a server listens, whom it lets in, and how much it takes on.
#[derive(Debug, Clone)]
pub struct ServerConfig {
    /// `HOST:PORT` for gRPC. Port 0 picks a free one.
    pub listen: String,
    /// The port for plain HTTP, which has the same credentials and limits.
    pub http: HttpConfig,
    /// `HOST:PORT` for `/metrics`, `/livez` and `/readyz`.
    pub metrics_listen: Option<String>,
    /// The server's certificate chain, which turns TLS on.
    pub tls_cert: Option<PathBuf>,
    /// That certificate's private key.
    pub tls_key: Option<PathBuf>,
    /// Callers must show a certificate from this authority.
    pub tls_client_ca: Option<PathBuf>,
    /// Tokens that open every call, one a line.
    pub admin_token_file: Option<PathBuf>,
    /// Tokens that open the calls that only read, one a line.
    pub read_token_file: Option<PathBuf>,
    /// Listen beyond loopback even with neither tokens nor mutual TLS.
    pub allow_unauthenticated: bool,
    /// How many calls run at once.
    pub max_concurrent: usize,
    /// How many more may wait.
    pub max_queued: usize,
    /// How many responses may wait for their readers.
    pub max_idle_streams: usize,
    /// How much memory those may hold together.
    pub max_idle_bytes: u64,
    /// A query that takes this long is logged.
    pub slow_query: Duration,
    /// How long to go on taking calls, unready, after the signal.
    pub shutdown_delay: Duration,
    /// How long open calls then have to finish.
    pub drain_time: Duration,
}

impl Default for ServerConfig {
    fn default() -> ServerConfig {
        ServerConfig {
            listen: "127.0.0.1:0".to_owned(),
            http: HttpConfig::default(),
            metrics_listen: None,
            tls_cert: None,
            tls_key: None,
            tls_client_ca: None,
            admin_token_file: None,
            read_token_file: None,
            allow_unauthenticated: false,
            max_concurrent: 128,
            max_queued: 1024,
            max_idle_streams: 1024,
            max_idle_bytes: 192 << 20,
            slow_query: Duration::from_secs(1),
            shutdown_delay: Duration::ZERO,
            drain_time: Duration::from_secs(20),
        }
    }
}

impl ServerConfig {
    /// Refuses what [`Server::bind`] would, as far as that shows without files or name look-ups.
    pub fn check(&self) -> Result<(), Error> {
        let mut addresses =
            self.http.listen.iter().chain([&self.listen]).filter_map(|text| text.parse().ok());
        let exposed = addresses.find(|&address| self.must_stay_on_loopback() && !is_loopback(address));
        exposed.map_or(Ok(()), |address| Err(Error::Unauthenticated(address)))
    }

    fn must_stay_on_loopback(&self) -> bool {
        let credentials = [&self.admin_token_file, &self.read_token_file, &self.tls_client_ca];
        !self.allow_unauthenticated && credentials.iter().all(|file| file.is_none())
    }
}

/// A bound port that waits for its routes. The metrics port answers from the start.
pub struct Server {
    config: ServerConfig,
    listener: TcpListener,
    address: SocketAddr,
    http: Option<HttpPort>,
    metrics_address: Option<SocketAddr>,
    transport: tonic::transport::Server,
    gate: Gate,
    metrics: Metrics,
    readiness: Readiness,
    stopping: CancellationToken,
    /// Cancelled by a second signal, which cuts the drain short.
    hurried: CancellationToken,
    /// The signal handler, the metrics port and the watch on idle streams, which end with the server.
    _tasks: JoinSet<()>,
}

impl Server {
    /// Reads the credentials, binds the ports and takes over SIGTERM and SIGINT.
    pub async fn bind(config: ServerConfig) -> Result<Server, Error> {
        let tokens = Tokens::load(config.admin_token_file.as_deref(), config.read_token_file.as_deref())?;
        let transport = configure_transport(&config)?;
        accept::raise_open_file_limit();
        let listen_for_calls = async |wanted: &str| {
            let (listener, address) = listen(wanted, config.must_stay_on_loopback()).await?;
            if !is_loopback(address) && !tokens.is_empty() && config.tls_cert.is_none() {
                warn!(%address, "without --tls-cert, tokens cross the network in the clear");
            }
            Ok::<_, Error>((listener, address))
        };
        let (listener, address) = listen_for_calls(&config.listen).await?;
        let mut http = None;
        if let Some(wanted) = &config.http.listen {
            let (listener, address) = listen_for_calls(wanted).await?;
            http = Some(HttpPort::new(listener, address, &config)?);
        }

        let (stopping, hurried) = (CancellationToken::new(), CancellationToken::new());
        let (metrics, readiness) = (Metrics::default(), Readiness::new(stopping.clone()));
        let mut tasks = JoinSet::new();
        tasks.spawn(cancel_on_signals([stopping.clone(), hurried.clone()])?);
        let mut metrics_address = None;
        if let Some(wanted) = &config.metrics_listen {
            let (listener, address) = listen(wanted, false).await?;
            tasks.spawn(probes::serve(listener, metrics.clone(), readiness.clone()));
            info!(%address, "serving metrics");
            metrics_address = Some(address);
        }
        info!(%address, tls = config.tls_cert.is_some(), "listening");

        let idle = IdleResponses::new(config.max_idle_streams, config.max_idle_bytes, &metrics);
        let admission = Arc::new(Admission::new(config.max_concurrent, config.max_queued, idle));
        let gate = Gate {
            tokens,
            admission: admission.clone(),
            metrics: Arc::new(CallMetrics::new(&metrics)),
            slow_after: config.slow_query,
            stopping: stopping.clone(),
        };
        tasks.spawn(async move { admission.idle.enforce_limits().await });
        Ok(Server {
            config,
            listener,
            address,
            http,
            metrics_address,
            transport,
            gate,
            metrics,
            readiness,
            stopping,
            hurried,
            _tasks: tasks,
        })
    }

    /// Where gRPC is served.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Whether its ports for calls use TLS.
    pub fn has_tls(&self) -> bool {
        self.config.tls_cert.is_some()
    }

    /// Where metrics and probes are served.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// The switch behind gRPC health and `/readyz`.
    pub fn readiness(&self) -> Readiness {
        self.readiness.clone()
    }

    /// The registry behind `/metrics`.
    pub fn metrics(&self) -> Metrics {
        self.metrics.clone()
    }

    /// Cancelled on the signal. Cancelling it stops the server just as the signal does.
    pub fn stopping(&self) -> CancellationToken {
        self.stopping.clone()
    }

    /// Serves `routes`, with health and reflection, until the server has stopped and drained.
    pub async fn serve(self, routes: Routes) -> Result<(), Error> {
        self.serve_with_http(routes, Vec::new).await
    }

    /// As [`Server::serve`]. If there is an HTTP port, `http_routes` makes what that serves.
    pub async fn serve_with_http(
        self,
        routes: Routes,
        http_routes: impl FnOnce() -> Vec<HttpRoute>,
    ) -> Result<(), Error> {
        let routes = with_reflection(routes)?.add_service(HealthServer::new(self.readiness)).prepare();
        let gate = Arc::new(self.gate);
        let http = self.http.map(|port| (port, http_routes(), gate.clone()));
        let service = tower::service_fn(move |request: http::Request<tonic::body::Body>| {
            let routes = routes.clone();
            let handler = |request| routes.oneshot(request).map(|Ok(response)| response);
            gate.clone().pass(Method::at(request.uri().path()), request, handler).map(Ok::<_, Infallible>)
        });
        let incoming = accept::connections(self.listener);

        let closing = || async {
            self.stopping.cancelled().await;
            sleep(self.config.shutdown_delay).await;
        };
        let overdue = async {
            closing().await;
            sleep(self.config.drain_time).await;
        };
        let grpc = self.transport.serve_with_incoming_shutdown(service, incoming, closing());
        let grpc = async { grpc.await.map_err(|error| Error::Serve(root_cause(&error))) };
        let http = async {
            let Some((port, routes, gate)) = http else { return Ok(()) };
            port.serve(routes, gate, closing()).await
        };
        tokio::select! {
            served = futures::future::try_join(grpc, http) => {
                served?;
                info!("stopped");
            }
            _ = self.hurried.run_until_cancelled(overdue) => warn!("stopped with connections still open"),
        }
        Ok(())
    }
}

fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

async fn listen(address: &str, loopback_only: bool) -> Result<(TcpListener, SocketAddr), Error> {
    let failed = |cause| Error::Listen { address: address.to_owned(), cause };
    let resolved: Vec<SocketAddr> = tokio::net::lookup_host(address).await.map_err(failed)?.collect();
    if loopback_only && let Some(exposed) = resolved.iter().find(|address| !is_loopback(**address)) {
        return Err(Error::Unauthenticated(*exposed));
    }
    let listener = TcpListener::bind(resolved.as_slice()).await.map_err(failed)?;
    let bound = listener.local_addr().map_err(failed)?;
    Ok((listener, bound))
}

fn configure_transport(config: &ServerConfig) -> Result<tonic::transport::Server, Error> {
    let server = transport::server();
    let Some(identity) = transport::identity(config.tls_cert.as_deref(), config.tls_key.as_deref())? else {
        return match config.tls_client_ca {
            Some(_) => Err(Error::Tls("--tls-client-ca needs --tls-cert and --tls-key".to_owned())),
            None => Ok(server),
        };
    };
    let mut tls = ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_TIMEOUT);
    if let Some(path) = &config.tls_client_ca {
        tls = tls.client_ca_root(transport::certificate(path)?);
    }
    server.tls_config(tls).map_err(|error| Error::Tls(root_cause(&error)))
}

fn with_reflection(routes: Routes) -> Result<Routes, Error> {
    let failed = |error: tonic_reflection::server::Error| Error::Serve(error.to_string());
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(jxbw_proto::PUBLIC_DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(routes
        .add_service(reflection().build_v1().map_err(failed)?)
        .add_service(reflection().build_v1alpha().map_err(failed)?))
}

/// Installs the handlers at once. The future cancels one token for each signal, in turn.
fn cancel_on_signals(tokens: [CancellationToken; 2]) -> Result<impl Future<Output = ()>, Error> {
    let install = |kind| signal(kind).map_err(|error| Error::Serve(format!("no signal handler: {error}")));
    let (mut terminate, mut interrupt) =
        (install(SignalKind::terminate())?, install(SignalKind::interrupt())?);
    Ok(async move {
        for token in tokens {
            tokio::select! {
                _ = terminate.recv() => info!(signal = "SIGTERM", "stopping"),
                _ = interrupt.recv() => info!(signal = "SIGINT", "stopping"),
            }
            token.cancel();
        }
    })
}

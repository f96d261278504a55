//! A server whose `StreamSearch` ends on command, and whose other calls do next to nothing.

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use futures::{StreamExt, stream};
use jxbw_service::{
    Call, CancellationToken, ClientConfig, Connection, Dialer, Error, Metrics, Readiness, Server,
    ServerConfig, answer_line,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tonic::service::Routes;
use tonic::{Code, Request, Response, Status, Streaming};
use tonic_prost::ProstCodec;

pub const SEARCH: &str = "/jxbw.v1.IndexService/Search";
pub const STREAM: &str = "/jxbw.v1.IndexService/StreamSearch";
/// Sends messages of 100 kB for as long as they are read.
pub const ENDLESS: &str = "/test/Endless";
/// Answers each text with itself, but for a few commands.
pub const LINE: &str = "/jxbw.internal.v1.NodeService/Collect";

pub struct Running {
    pub address: String,
    pub readiness: Readiness,
    pub metrics: Metrics,
    pub stopping: CancellationToken,
    /// Ends every `StreamSearch`.
    pub release: CancellationToken,
    pub task: JoinHandle<Result<(), Error>>,
    metrics_address: SocketAddr,
}

pub async fn start(config: ServerConfig) -> Running {
    let config = ServerConfig { metrics_listen: Some("127.0.0.1:0".into()), ..config };
    let server = Server::bind(config).await.unwrap();
    let release = CancellationToken::new();
    Running {
        address: server.address().to_string(),
        metrics_address: server.metrics_address().unwrap(),
        readiness: server.readiness(),
        metrics: server.metrics(),
        stopping: server.stopping(),
        task: tokio::spawn(server.serve(routes(release.clone()))),
        release,
    }
}

fn routes(release: CancellationToken) -> Routes {
    let handle = move |request: axum::extract::Request| async move {
        let path = request.uri().path().to_owned();
        if path == LINE {
            let answer = |call: Call, question: String| async move {
                match &*question {
                    "hang" | "late" => std::future::pending().await,
                    "refuse" => Err(Status::invalid_argument("refused")),
                    _ => Ok(call.id + &question),
                }
            };
            let handler = tower::service_fn(move |request| async move {
                answer_line(
                    request,
                    |question: &String| Call::arriving("id:", (question == "late").then_some(Duration::ZERO)),
                    answer,
                )
            });
            return tonic::server::Grpc::new(ProstCodec::default()).streaming(handler, request).await;
        }
        let handler = tower::service_fn(move |request: Request<()>| {
            let call = Call::of(&request);
            call.note("index", "{}");
            if path == STREAM || path == ENDLESS {
                call.note_stream(&Default::default());
            }
            let rest = match &*path {
                STREAM => stream::pending().take_until(release.clone().cancelled_owned()).boxed(),
                ENDLESS => stream::repeat(vec![0u8; 100_000]).boxed(),
                _ => stream::empty().boxed(),
            };
            async { Ok(Response::new(stream::iter([Vec::new()]).chain(rest).map(Ok::<_, Status>))) }
        });
        tonic::server::Grpc::new(ProstCodec::default()).server_streaming(handler, request).await
    };
    Routes::from(axum::Router::new().fallback(handle))
}

impl Running {
    pub fn dial(&self, config: &ClientConfig) -> Connection {
        Dialer::new(config).unwrap().dial(&self.address).unwrap()
    }

    pub fn anonymous(&self) -> Connection {
        self.dial(&ClientConfig::default())
    }

    /// The whole HTTP response for a page of the metrics port.
    pub async fn page(&self, path: &str) -> String {
        let mut socket = TcpStream::connect(self.metrics_address).await.unwrap();
        socket.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).await.unwrap();
        let mut page = String::new();
        socket.read_to_string(&mut page).await.unwrap();
        page
    }

    pub async fn wait_for_metric(&self, line: &str) {
        let shown = async {
            while !self.page("/metrics").await.lines().any(|shown| shown == line) {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        };
        if tokio::time::timeout(Duration::from_secs(30), shown).await.is_err() {
            panic!("no {line} in {}", self.page("/metrics").await);
        }
    }
}

/// Starts any RPC with an empty message.
pub async fn open(
    connection: &Connection,
    path: &str,
    request: Request<()>,
) -> Result<Response<Streaming<()>>, Status> {
    let mut client = tonic::client::Grpc::new(connection.clone());
    client.ready().await.unwrap();
    client.server_streaming(request, path.parse().unwrap(), ProstCodec::default()).await
}

pub async fn finish(response: Response<Streaming<()>>) -> Code {
    let mut stream = response.into_inner();
    loop {
        match stream.message().await {
            Ok(Some(())) => {}
            Ok(None) => return Code::Ok,
            Err(status) => return status.code(),
        }
    }
}

pub async fn call(connection: &Connection, path: &str) -> Code {
    match open(connection, path, Request::new(())).await {
        Ok(response) => finish(response).await,
        Err(status) => status.code(),
    }
}

pub fn file(directory: &Path, name: &str, text: &str) -> Option<PathBuf> {
    let path = directory.join(name);
    fs::write(&path, text).unwrap();
    Some(path)
}

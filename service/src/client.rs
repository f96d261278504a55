//! Connections to routers and nodes, with TLS and a bearer token where they are configured.

use std::path::PathBuf;
use std::task::{Context, Poll};

use http::header::AUTHORIZATION;
use http::{Request, Response, Uri};
use tonic::body::Body;
use tonic::transport::channel::ResponseFuture;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};
use tower::Service;

use crate::auth::Token;
use crate::error::{Error, root_cause};
use crate::transport::{
    self, CONNECTION_WINDOW, FRAME_BYTES, HANDSHAKE_TIMEOUT, PING_INTERVAL, PING_TIMEOUT, STREAM_WINDOW,
};

/// A client's credentials, and whom it trusts.
#[derive(Debug, Clone, Default)]
pub struct ClientConfig {
    /// The authority that signed the server's certificate; by default those of the system.
    pub tls_ca: Option<PathBuf>,
    /// The certificate to show a server that demands one.
    pub tls_cert: Option<PathBuf>,
    /// That certificate's private key.
    pub tls_key: Option<PathBuf>,
    /// A file whose first line is the bearer token.
    pub token_file: Option<PathBuf>,
    /// The bearer token, if no file is given.
    pub token: Option<Token>,
}

/// Makes connections from credentials that it reads once.
#[derive(Clone)]
pub struct Dialer {
    authority: Option<Certificate>,
    identity: Option<Identity>,
    token: Option<Token>,
}

impl Dialer {
    /// Reads the files that `config` names.
    pub fn new(config: &ClientConfig) -> Result<Dialer, Error> {
        Ok(Dialer {
            authority: config.tls_ca.as_deref().map(transport::certificate).transpose()?,
            identity: transport::identity(config.tls_cert.as_deref(), config.tls_key.as_deref())?,
            token: match &config.token_file {
                Some(path) => Token::read_all(path)?.into_iter().next(),
                None => config.token.clone(),
            },
        })
    }

    /// A connection to a URL or to `HOST:PORT`, which means TLS if any TLS file is configured.
    ///
    /// It connects on its first call, and again whenever it must. This needs a Tokio runtime.
    pub fn dial(&self, address: &str) -> Result<Connection, Error> {
        let uri = self.uri(address).ok_or_else(|| Error::Address(address.to_owned()))?;
        let mut endpoint = Endpoint::from(uri.clone())
            .tcp_nodelay(true)
            .connect_timeout(HANDSHAKE_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .keep_alive_while_idle(true)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(FRAME_BYTES);
        if uri.scheme_str() == Some("https") {
            endpoint = endpoint.tls_config(self.tls(&uri)).map_err(|error| Error::Tls(root_cause(&error)))?;
        } else if self.wants_tls() {
            return Err(Error::Tls(format!(
                "{address:?} is a plain http:// address, but TLS files are given"
            )));
        }
        Ok(Connection { channel: endpoint.connect_lazy(), token: self.token.clone() })
    }

    fn wants_tls(&self) -> bool {
        self.authority.is_some() || self.identity.is_some()
    }

    fn uri(&self, address: &str) -> Option<Uri> {
        let uri: Uri = if address.contains("://") {
            address.parse().ok()?
        } else {
            let scheme = if self.wants_tls() { "https" } else { "http" };
            format!("{scheme}://{address}").parse().ok().filter(|uri: &Uri| uri.port().is_some())?
        };
        let sound = matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.host().is_some_and(|host| !host.is_empty())
            && uri.path() == "/";
        sound.then_some(uri)
    }

    fn tls(&self, uri: &Uri) -> ClientTlsConfig {
        // A certificate names an IPv6 address without its brackets.
        let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
        let tls = ClientTlsConfig::new().domain_name(host).timeout(HANDSHAKE_TIMEOUT);
        let tls = match &self.authority {
            Some(authority) => tls.ca_certificate(authority.clone()),
            None => tls.with_native_roots(),
        };
        match &self.identity {
            Some(identity) => tls.identity(identity.clone()),
            None => tls,
        }
    }
}

/// What a generated client calls through. Clones share one HTTP/2 connection.
#[derive(Debug, Clone)]
pub struct Connection {
    channel: Channel,
    token: Option<Token>,
}

impl Service<Request<Body>> for Connection {
    type Response = Response<Body>;
    type Error = tonic::transport::Error;
    type Future = ResponseFuture;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.channel.poll_ready(cx)
    }

    fn call(&mut self, mut request: Request<Body>) -> ResponseFuture {
        if let Some(token) = &self.token {
            request.headers_mut().insert(AUTHORIZATION, token.header());
        }
        self.channel.call(request)
    }
}

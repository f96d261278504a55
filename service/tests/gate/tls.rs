//! TLS and mutual TLS, with certificates made for each test.

use std::path::PathBuf;

use jxbw_service::{ClientConfig, Dialer, Error, Server, ServerConfig, describe};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tempfile::TempDir;
use tonic::{Code, Request};

use crate::harness::{SEARCH, call, file, open, start};

/// An authority, and a certificate from it for 127.0.0.1.
struct Credentials {
    ca: Option<PathBuf>,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
    _directory: TempDir,
}

impl Credentials {
    fn new(authority: &str) -> Credentials {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, authority);
        let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let cert =
            CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &issuer).unwrap();
        let directory = tempfile::tempdir().unwrap();
        Credentials {
            ca: file(directory.path(), "ca.pem", &issuer.pem()),
            cert: file(directory.path(), "cert.pem", &cert.pem()),
            key: file(directory.path(), "key.pem", &key.serialize_pem()),
            _directory: directory,
        }
    }

    fn server(&self) -> ServerConfig {
        ServerConfig { tls_cert: self.cert.clone(), tls_key: self.key.clone(), ..ServerConfig::default() }
    }

    fn trusted(&self) -> ClientConfig {
        ClientConfig { tls_ca: self.ca.clone(), ..ClientConfig::default() }
    }

    fn shown_by(&self, client: ClientConfig) -> ClientConfig {
        ClientConfig { tls_cert: self.cert.clone(), tls_key: self.key.clone(), ..client }
    }
}

#[tokio::test]
async fn a_client_must_trust_the_server() {
    let (ours, theirs) = (Credentials::new("ours"), Credentials::new("theirs"));
    let server = start(ours.server()).await;
    assert_eq!(call(&server.dial(&ours.trusted()), SEARCH).await, Code::Ok);
    assert_ne!(call(&server.anonymous(), SEARCH).await, Code::Ok);
    let refusal = open(&server.dial(&theirs.trusted()), SEARCH, Request::new(())).await.unwrap_err();
    assert!(describe(&refusal).contains("UnknownIssuer"), "{}", describe(&refusal));
}

#[tokio::test]
async fn mutual_tls_admits_only_the_authoritys_clients() {
    let (ours, clients) = (Credentials::new("ours"), Credentials::new("clients"));
    let server = start(ServerConfig { tls_client_ca: clients.ca.clone(), ..ours.server() }).await;
    assert_ne!(call(&server.dial(&ours.trusted()), SEARCH).await, Code::Ok);
    assert_ne!(call(&server.dial(&ours.shown_by(ours.trusted())), SEARCH).await, Code::Ok);
    assert_eq!(call(&server.dial(&clients.shown_by(ours.trusted())), SEARCH).await, Code::Ok);
}

#[tokio::test]
async fn half_a_configuration_never_falls_back_on_plain_text() {
    let ours = Credentials::new("ours");
    for config in [
        ServerConfig { tls_key: None, ..ours.server() },
        ServerConfig { tls_key: ours.cert.clone(), ..ours.server() },
        ServerConfig { tls_client_ca: ours.ca.clone(), ..ServerConfig::default() },
    ] {
        assert!(matches!(Server::bind(config).await, Err(Error::Tls(_))));
    }
    let server = start(ServerConfig::default()).await;
    let plain = Dialer::new(&ours.trusted()).unwrap().dial(&format!("http://{}", server.address));
    assert!(matches!(plain, Err(Error::Tls(_))));
}

//! The connection to etcd. Its client neither times out nor fails over, so every call goes through
//! [`Etcd::call`], which does both.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use etcd_client::{
    Certificate, Client, ConnectOptions, GetOptions, Identity, KeyValue, TlsOptions, Txn, TxnResponse,
};
use jxbw_engine::{Code, Error, Result};
use parking_lot::Mutex;

const TIMEOUT: Duration = Duration::from_secs(3);
/// Small values at this many a response stay far below etcd's limit of 4 MiB.
const KEYS_PER_PAGE: i64 = 2000;

/// How to reach etcd.
#[derive(Debug, Clone)]
pub struct EtcdConfig {
    /// The members' client URLs.
    pub endpoints: Vec<String>,
    /// What all of this cluster's keys start with.
    pub prefix: String,
    /// The certificates that etcd's must be signed by.
    pub ca: Option<PathBuf>,
    /// The certificate to present.
    pub cert: Option<PathBuf>,
    /// Its key.
    pub key: Option<PathBuf>,
    /// The etcd user.
    pub user: Option<String>,
    /// The file that holds that user's password.
    pub password_file: Option<PathBuf>,
}

/// One cluster's part of an etcd. Cheap to clone.
#[derive(Clone)]
pub struct Etcd(Arc<Inner>);

struct Inner {
    /// Each URL, with its client while that works.
    endpoints: Vec<(String, Mutex<Option<Client>>)>,
    preferred: AtomicUsize,
    options: ConnectOptions,
    prefix: String,
}

impl Etcd {
    /// Reads the credentials. Connects on first use.
    pub fn new(config: &EtcdConfig) -> Result<Etcd> {
        if config.endpoints.is_empty() {
            return Err(Code::Invalid.because("no etcd endpoint is given"));
        }
        Ok(Etcd(Arc::new(Inner {
            endpoints: config.endpoints.iter().map(|url| (url.clone(), Mutex::new(None))).collect(),
            preferred: AtomicUsize::new(0),
            options: connect_options(config)?,
            prefix: config.prefix.trim_end_matches('/').into(),
        })))
    }

    pub(crate) fn key(&self, path: impl std::fmt::Display) -> String {
        format!("{}/{path}", self.0.prefix)
    }

    /// Tries the members in turn, and the first once more. A call that timed out may yet take effect, so
    /// `request` must be safe to repeat.
    pub(crate) async fn call<T, F>(&self, request: impl Fn(Client) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, etcd_client::Error>>,
    {
        let Inner { endpoints, preferred, options, .. } = &*self.0;
        let first = preferred.load(Ordering::Relaxed);
        let mut failure = String::new();
        for number in (first..=first + endpoints.len()).map(|number| number % endpoints.len()) {
            let (url, slot) = &endpoints[number];
            let known = slot.lock().clone();
            let attempt = async {
                let client = match known {
                    Some(client) => client,
                    None => Client::connect([url], Some(options.clone())).await?,
                };
                *slot.lock() = Some(client.clone());
                request(client).await
            };
            let cause = match tokio::time::timeout(TIMEOUT, attempt).await {
                Ok(Ok(value)) => {
                    preferred.store(number, Ordering::Relaxed);
                    return Ok(value);
                }
                Ok(Err(error)) => describe(&error),
                Err(_) => format!("no answer in {TIMEOUT:?}"),
            };
            // A new client also gets a new token, which etcd forgets when it restarts.
            *slot.lock() = None;
            failure = format!("cannot use etcd at {url}: {cause}");
        }
        Err(Code::Unavailable.because(failure))
    }

    pub(crate) async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let response = self.call(|mut client| async move { client.get(key, None).await }).await?;
        Ok(response.kvs().first().map(|pair| pair.value().to_vec()))
    }

    pub(crate) async fn txn(&self, txn: &Txn) -> Result<TxnResponse> {
        self.call(|mut client| async move { client.txn(txn.clone()).await }).await
    }

    /// All keys under a directory as of one revision, with that revision.
    pub(crate) async fn list(&self, directory: &str, options: GetOptions) -> Result<(i64, Vec<KeyValue>)> {
        // '0' is the byte after '/'.
        let (mut start, end) = (format!("{directory}/").into_bytes(), format!("{directory}0"));
        let (mut revision, mut pairs) = (0, Vec::new());
        loop {
            let options = options.clone().with_range(&*end).with_limit(KEYS_PER_PAGE).with_revision(revision);
            let (from, options) = (&start, &options);
            let mut page = self
                .call(|mut client| async move { client.get(from.clone(), Some(options.clone())).await })
                .await?;
            if revision == 0 {
                revision = page.header().map_or(0, |header| header.revision());
            }
            pairs.extend(page.take_kvs());
            match pairs.last() {
                Some(last) if page.more() => start = [last.key(), b"\0"].concat(),
                _ => return Ok((revision, pairs)),
            }
        }
    }
}

fn connect_options(config: &EtcdConfig) -> Result<ConnectOptions> {
    let read = |path: &Path| fs::read(path).map_err(|error| Error::io(path, error));
    let mut options = ConnectOptions::new()
        .with_connect_timeout(TIMEOUT)
        .with_keep_alive(Duration::from_secs(10), TIMEOUT)
        .with_require_leader(true);
    if config.ca.is_some()
        || config.cert.is_some()
        || config.endpoints.iter().any(|url| url.starts_with("https:"))
    {
        let mut tls = match &config.ca {
            Some(ca) => TlsOptions::new().ca_certificate(Certificate::from_pem(read(ca)?)),
            None => TlsOptions::new().with_enabled_roots(),
        };
        if let Some((cert, key)) = config.cert.as_ref().zip(config.key.as_ref()) {
            tls = tls.identity(Identity::from_pem(read(cert)?, read(key)?));
        }
        options = options.with_tls(tls);
    }
    if let Some(user) = &config.user {
        let password = config.password_file.as_deref().map(read).transpose()?.unwrap_or_default();
        options = options.with_user(user, String::from_utf8_lossy(&password).trim_end_matches(['\r', '\n']));
    }
    Ok(options)
}

fn describe(error: &etcd_client::Error) -> String {
    use std::error::Error;
    let etcd_client::Error::GRpcStatus(status) = error else { return error.to_string() };
    let cause = std::iter::successors(status.source(), |&error| error.source()).last();
    cause.map_or_else(|| status.message().into(), ToString::to_string)
}

//! What can go wrong in setting up a server or a client, and failed calls put into words.

use std::error::Error as StdError;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tonic::{Code, Status};

/// A server or client that cannot be set up as asked. The message includes the cause.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message documents it")]
pub enum Error {
    #[error("cannot read {path:?}: {cause}")]
    Read { path: PathBuf, cause: io::Error },
    #[error("{0} must hold a token of printable ASCII without spaces")]
    Token(String),
    #[error("{0:?} is not an address: write HOST:PORT, http://HOST:PORT or https://HOST:PORT")]
    Address(String),
    #[error("cannot listen on {address:?}: {cause}")]
    Listen { address: String, cause: io::Error },
    #[error(
        "refusing to listen on {0} without authentication: \
         give --admin-token-file or --tls-client-ca, or else --allow-unauthenticated"
    )]
    Unauthenticated(SocketAddr),
    #[error("cannot set up TLS: {0}")]
    Tls(String),
    #[error("cannot serve: {0}")]
    Serve(String),
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    fs::read(path).map_err(|cause| Error::Read { path: path.to_owned(), cause })
}

/// Transport errors say little but "transport error" until their last link.
pub(crate) fn root_cause(mut error: &(dyn StdError + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}

/// A failed call as one readable line, with the root cause of a transport error.
pub fn describe(status: &Status) -> String {
    let message = match (status.code(), status.message()) {
        // This is how tonic's client reports that its own copy of the deadline passed.
        (Code::Cancelled, "Timeout expired") => return "the deadline passed".to_owned(),
        (code, "") => code.description(),
        (_, message) => message,
    };
    match status.source().map(root_cause) {
        Some(cause) if !message.contains(&cause) => format!("{message}: {cause}"),
        _ => message.to_owned(),
    }
}

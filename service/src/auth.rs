//! Bearer tokens: reading them from files, and checking a caller's in constant time.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue};
use subtle::{Choice, ConstantTimeEq};
use tonic::Status;

use crate::error::{self, Error};
use crate::method::Access;

const SCHEME: &str = "Bearer ";

/// A bearer token. It never prints.
#[derive(Clone)]
pub struct Token(HeaderValue);

impl Token {
    /// The tokens in a file, one a line and at least one. Servers accept them all, so that a token
    /// can be replaced without a gap.
    pub(crate) fn read_all(path: &Path) -> Result<Vec<Token>, Error> {
        let bytes = error::read(path)?;
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        match lines.map(str::parse).collect::<Result<Vec<_>, _>>() {
            Ok(tokens) if !tokens.is_empty() => Ok(tokens),
            _ => Err(Error::Token(format!("each line of {path:?}"))),
        }
    }

    pub(crate) fn header(&self) -> HeaderValue {
        self.0.clone()
    }

    fn secret(&self) -> &[u8] {
        &self.0.as_bytes()[SCHEME.len()..]
    }
}

impl FromStr for Token {
    type Err = Error;

    fn from_str(text: &str) -> Result<Token, Error> {
        let text = text.trim();
        let printable = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic());
        let header = HeaderValue::try_from(format!("{SCHEME}{text}")).ok().filter(|_| printable);
        let mut header = header.ok_or_else(|| Error::Token("the value".to_owned()))?;
        header.set_sensitive(true);
        Ok(Token(header))
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// The tokens that a server accepts. With none, every caller that can connect may do anything.
pub(crate) struct Tokens {
    admin: Vec<Token>,
    read: Vec<Token>,
}

impl Tokens {
    pub fn load(admin: Option<&Path>, read: Option<&Path>) -> Result<Tokens, Error> {
        let load = |path: Option<&Path>| path.map_or(Ok(Vec::new()), Token::read_all);
        Ok(Tokens { admin: load(admin)?, read: load(read)? })
    }

    pub fn is_empty(&self) -> bool {
        self.admin.is_empty() && self.read.is_empty()
    }

    pub fn authorize(&self, headers: &HeaderMap, needed: Access) -> Result<(), Status> {
        if needed == Access::Open || self.is_empty() {
            return Ok(());
        }
        let Some(shown) = bearer(headers) else {
            return Err(Status::unauthenticated("this server needs a bearer token"));
        };
        match (holds(&self.admin, shown), holds(&self.read, shown)) {
            (true, _) => Ok(()),
            (false, true) if needed == Access::Read => Ok(()),
            (false, true) => Err(Status::permission_denied("this call needs the admin token")),
            (false, false) => Err(Status::unauthenticated("this server does not accept that token")),
        }
    }
}

fn bearer(headers: &HeaderMap) -> Option<&[u8]> {
    let (scheme, secret) = headers.get(AUTHORIZATION)?.as_bytes().split_at_checked(SCHEME.len())?;
    scheme.eq_ignore_ascii_case(SCHEME.as_bytes()).then_some(secret)
}

fn holds(tokens: &[Token], shown: &[u8]) -> bool {
    tokens.iter().fold(Choice::from(0), |found, token| found | token.secret().ct_eq(shown)).into()
}

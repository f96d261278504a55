//! JSON Pointers (RFC 6901).

use std::fmt;
use std::str::FromStr;

use crate::{Kind, Value};

/// A text that is not a JSON Pointer.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "{0:?} is not a JSON Pointer: write each step after a '/', as in /user/id, with ~0 for '~' and ~1 for '/'"
)]
pub struct InvalidPointer(String);

/// One step of a [`Pointer`]: a key in an object, and perhaps an index in an array.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Token(String);

impl Token {
    /// The step with this unescaped text.
    pub fn new(key: impl Into<String>) -> Token {
        Token(key.into())
    }

    /// The key that this step names in an object.
    pub fn key(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// The element that this step names in an array, from 0.
    pub fn index(&self) -> Option<u32> {
        self.0.parse().ok().filter(|index: &u32| index.to_string() == self.0)
    }

    /// Whether this is `*`, which in facets and fields stands for every element of an array.
    pub fn is_wildcard(&self) -> bool {
        self.0 == "*"
    }

    /// The value one step below `value`.
    pub fn resolve<'a>(&self, value: Value<'a>) -> Option<Value<'a>> {
        match value.kind() {
            Kind::Object => value.member(self.key()),
            Kind::Array => value.elements().nth(self.index()? as usize),
            _ => None,
        }
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", self.0.replace('~', "~0").replace('/', "~1"))
    }
}

/// The way from a record's root to one value in it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Pointer(Vec<Token>);

impl Pointer {
    /// The steps, from the root down.
    pub fn tokens(&self) -> &[Token] {
        &self.0
    }

    /// The value that this pointer names inside `root`.
    pub fn resolve<'a>(&self, root: Value<'a>) -> Option<Value<'a>> {
        self.0.iter().try_fold(root, |value, token| token.resolve(value))
    }
}

impl FromIterator<Token> for Pointer {
    fn from_iter<I: IntoIterator<Item = Token>>(tokens: I) -> Pointer {
        Pointer(tokens.into_iter().collect())
    }
}

impl FromStr for Pointer {
    type Err = InvalidPointer;

    fn from_str(text: &str) -> Result<Pointer, InvalidPointer> {
        let rooted = text.is_empty() || text.starts_with('/');
        if !rooted || !text.split('~').skip(1).all(|rest| rest.starts_with(['0', '1'])) {
            return Err(InvalidPointer(text.into()));
        }
        Ok(text.split('/').skip(1).map(|step| Token(step.replace("~1", "/").replace("~0", "~"))).collect())
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|token| token.fmt(f))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tape;

    #[test]
    fn resolves_escapes_indexes_and_the_last_of_a_repeated_key() {
        let mut tape = Tape::default();
        let root = tape.parse(br#"{"a/~":0,"a/~":[7,{"":8}]}"#).unwrap();
        let at = |text: &str| text.parse::<Pointer>().unwrap().resolve(root).map(|value| value.raw());
        assert_eq!(at("/a~1~0/0"), Some(&b"7"[..]));
        assert_eq!(at("/a~1~0/1/"), Some(&b"8"[..]));
        assert_eq!(at("/a~1~0/01"), None);
        assert_eq!("/a~1~01".parse::<Pointer>().unwrap().to_string(), "/a~1~01");
        assert!("a".parse::<Pointer>().is_err() && "/~2".parse::<Pointer>().is_err());
    }
}

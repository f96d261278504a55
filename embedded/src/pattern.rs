//! What records must contain.

use jxbw_engine::Query;

use crate::Result;

/// A parsed pattern, good for any number of searches of any index.
#[derive(Clone)]
pub struct Pattern(pub(crate) Query);

impl Pattern {
    /// A plain pattern that may match at any depth.
    pub fn new(json: &str) -> Result<Pattern> {
        Pattern::options().parse(json)
    }

    /// The pattern that every record matches.
    pub fn everything() -> Pattern {
        Pattern(Query::everything())
    }

    /// The way to a rooted or extended pattern.
    pub fn options() -> PatternOptions {
        PatternOptions::default()
    }
}

/// How to read a pattern.
#[derive(Debug, Clone, Copy, Default)]
#[must_use]
pub struct PatternOptions {
    root: bool,
    extended: bool,
}

impl PatternOptions {
    /// Match the record itself only, not the values inside it.
    pub fn root(self, root: bool) -> PatternOptions {
        PatternOptions { root, ..self }
    }

    /// Read keys that start with `$` as operators.
    pub fn extended(self, extended: bool) -> PatternOptions {
        PatternOptions { extended, ..self }
    }

    /// Parses a pattern.
    pub fn parse(self, json: &str) -> Result<Pattern> {
        let text = jxbw_proto::v1::Pattern { json: json.into(), root: self.root, extended: self.extended };
        Ok(Pattern(Query::parse(Some(text))?))
    }
}

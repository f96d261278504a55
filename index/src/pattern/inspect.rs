//! What a pattern says without a search: which labels it needs, and its query paths in words.

use jxbw_json::label;
use jxbw_json::{Pointer, Token, string};

use super::{Node, NodeId, Pattern, Query};
use crate::codec::Filter;
use crate::error::Result;

/// The most bytes shown of a path or a value.
const MAX_SHOWN: usize = 200;

impl Pattern {
    /// The label of the scalar at `key`, from the record's root, if every match must have it.
    pub fn fixed_label(&self, key: &Pointer) -> Option<Vec<u8>> {
        self.fixed_in_query(&self.query, key.tokens()).map(<[u8]>::to_vec)
    }

    fn fixed_in_query(&self, query: &Query, tokens: &[Token]) -> Option<&[u8]> {
        match query {
            Query::Match { node, rooted: true } => self.fixed_in_node(*node, tokens),
            Query::And(parts) => parts.iter().find_map(|part| self.fixed_in_query(part, tokens)),
            Query::Or(parts) if parts.len() == 1 => self.fixed_in_query(&parts[0], tokens),
            _ => None,
        }
    }

    fn fixed_in_node(&self, node: NodeId, tokens: &[Token]) -> Option<&[u8]> {
        match (self.node(node), tokens) {
            (Node::Is(label), []) if label.bytes[0] > label::ARRAY => Some(&label.bytes),
            (Node::Member { key, value, .. }, [token, rest @ ..]) if key == token.key() => {
                self.fixed_in_node(*value, rest)
            }
            (Node::And(parts), _) => parts.iter().find_map(|&part| self.fixed_in_node(part, tokens)),
            _ => None,
        }
    }

    /// Whether a shard with this filter may hold the labels that `query` needs.
    pub(crate) fn passes(&self, query: &Query, filter: Filter) -> Result<bool> {
        match query {
            Query::Match { node, .. } => self.node_passes(*node, filter),
            Query::And(parts) => decide(parts, false, |part| self.passes(part, filter)),
            Query::Or(parts) => decide(parts, true, |part| self.passes(part, filter)),
            Query::Not(_) => Ok(true),
        }
    }

    fn node_passes(&self, node: NodeId, filter: Filter) -> Result<bool> {
        match self.node(node) {
            Node::Any | Node::Between(_) | Node::Not(_) => Ok(true),
            Node::Is(label) => filter.may_hold(label.hash),
            Node::OneOf(labels) => decide(labels, true, |label| filter.may_hold(label.hash)),
            Node::Member { hash, value, .. } => {
                Ok(self.node_passes(*value, filter)? && filter.may_hold(*hash)?)
            }
            Node::Elements(parts) | Node::And(parts) => {
                decide(parts, false, |&part| self.node_passes(part, filter))
            }
            Node::Or(parts) => decide(parts, true, |&part| self.node_passes(part, filter)),
            Node::Anywhere(inner) => self.node_passes(*inner, filter),
        }
    }

    /// The root-to-leaf query paths, such as `/atoms/*/symbol = "N"`. `*` is an element of an array,
    /// and `**` any depth.
    pub fn paths(&self) -> Vec<String> {
        let mut paths = Vec::new();
        let mut open: Vec<_> =
            self.matches().into_iter().rev().map(|(node, _)| (node, String::new())).collect();
        while let Some((id, path)) = open.pop() {
            let node = self.node(id);
            if node.children().is_empty() {
                paths.push(format!("{path} {}", condition(node)).trim_start().to_owned());
                continue;
            }
            let path = shorten(path + &step(node));
            open.extend(node.children().iter().rev().map(|&child| (child, path.clone())));
        }
        paths
    }

    /// Each node that is matched against whole records, and whether only at their roots.
    pub(crate) fn matches(&self) -> Vec<(NodeId, bool)> {
        let (mut matches, mut open) = (Vec::new(), vec![&self.query]);
        while let Some(query) = open.pop() {
            match query {
                Query::Match { node, rooted } => matches.push((*node, *rooted)),
                Query::And(parts) | Query::Or(parts) => open.extend(parts.iter().rev()),
                Query::Not(inner) => open.push(inner),
            }
        }
        matches
    }
}

/// `decisive` if that is the answer for any part, and else its opposite.
fn decide<T>(parts: &[T], decisive: bool, answer: impl Fn(&T) -> Result<bool>) -> Result<bool> {
    for part in parts {
        if answer(part)? == decisive {
            return Ok(decisive);
        }
    }
    Ok(!decisive)
}

fn step(node: &Node) -> String {
    match node {
        Node::Member { key, .. } => {
            // Quoting escapes what a terminal would act on.
            let quoted = string::quote(key);
            Token::new(&quoted[1..quoted.len() - 1]).to_string()
        }
        Node::Elements(_) => "/*".into(),
        Node::Anywhere(_) => "/**".into(),
        _ => String::new(),
    }
}

fn condition(node: &Node) -> String {
    shorten(match node {
        Node::Is(held) => format!("= {}", label::to_json(&held.bytes)),
        Node::OneOf(labels) => {
            let values: Vec<_> = labels.iter().map(|held| label::to_json(&held.bytes)).collect();
            format!("in [{}]", values.join(","))
        }
        Node::Between(range) => range.words.clone(),
        _ => "exists".into(),
    })
}

/// Drops the middle of a long text.
pub fn shorten(text: String) -> String {
    if text.len() <= MAX_SHOWN {
        return text;
    }
    let (head, tail) =
        (text.floor_char_boundary(MAX_SHOWN / 2), text.ceil_char_boundary(text.len() - MAX_SHOWN / 2));
    format!("{}…{}", &text[..head], &text[tail..])
}

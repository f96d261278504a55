//! From the text of a pattern to its nodes.
//!
//! The recursion uses plain loops, which keep the frames of a pattern 512 deep small.

use jxbw_json::label::{self, ARRAY, INFINITY, NAN, NEGATIVE_INFINITY, OBJECT, STRING};
use jxbw_json::{Cause, Kind, SyntaxError, Tape, Value, string};

use super::{
    Label, LabelRange, MAX_BYTES, MAX_VALUES, Node, NodeId, Pattern, PatternError, Problem, Query, Syntax,
};
use crate::codec::{CUT_ABOVE, LabelHash, digest, past_prefix};

type Result<T> = std::result::Result<T, Box<Problem>>;

impl Pattern {
    /// Parses one JSON value as a pattern.
    pub fn parse(text: &[u8], syntax: Syntax) -> std::result::Result<Pattern, PatternError> {
        if text.len() > MAX_BYTES {
            return Err(PatternError(Problem::TooLong));
        }
        let mut tape = Tape::default();
        let root = tape.parse(text).map_err(|error| {
            let (line, column) = error.line_and_column(text);
            PatternError(Problem::Json { error, line, column })
        })?;
        let tokens = root.descendants().size_hint().0;
        if tokens > MAX_VALUES && tokens - count_keys(root) > MAX_VALUES {
            return Err(PatternError(Problem::TooManyValues));
        }
        let mut parser = Parser { text, syntax, nodes: Vec::with_capacity(tokens) };
        let query = parser.query(root).map_err(|problem| PatternError(*problem))?;
        Ok(Pattern { nodes: parser.nodes, query })
    }
}

fn count_keys(root: Value) -> usize {
    root.descendants()
        .filter(|value| value.kind() == Kind::Object)
        .map(|object| object.members().count())
        .sum()
}

struct Member<'a> {
    key: Vec<u8>,
    value: Value<'a>,
}

/// The members of an object by key, with only the last of a repeated one.
fn members(object: Value) -> Vec<Member> {
    let mut scratch = Vec::new();
    let mut members: Vec<_> =
        object.members().map(|(key, value)| Member { key: key.text(&mut scratch).to_vec(), value }).collect();
    members.reverse();
    members.sort_by(|a, b| a.key.cmp(&b.key));
    members.dedup_by(|a, b| a.key == b.key);
    members
}

fn is_operator(member: &Member) -> bool {
    member.key.starts_with(b"$") && !member.key.starts_with(b"$$")
}

fn label(bytes: Vec<u8>) -> Label {
    let digest = (bytes.len() > CUT_ABOVE).then(|| digest(&bytes));
    Label { hash: LabelHash::of_value(&bytes), digest, bytes }
}

struct Parser<'a> {
    text: &'a [u8],
    syntax: Syntax,
    nodes: Vec<Node>,
}

impl<'a> Parser<'a> {
    /// The top of a pattern, where logic combines the answers for whole records.
    fn query(&mut self, value: Value<'a>) -> Result<Query> {
        let Some(operators) = self.operators(value)? else {
            let node = self.node(value)?;
            return Ok(self.matching(node));
        };
        let (mut parts, mut others) = (Vec::new(), Vec::new());
        for operator in operators {
            match &operator.key[..] {
                b"$not" => parts.push(Query::Not(Box::new(self.query(operator.value)?))),
                b"$and" => parts.push(Query::And(self.queries(&operator)?)),
                b"$or" | b"$in" => parts.push(Query::Or(self.queries(&operator)?)),
                _ => others.push(operator),
            }
        }
        if !others.is_empty() {
            let node = self.conditions(&others)?;
            parts.push(self.matching(node));
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Query::And(parts) })
    }

    fn queries(&mut self, operator: &Member<'a>) -> Result<Vec<Query>> {
        let mut queries = Vec::new();
        for value in self.list(operator)? {
            queries.push(self.query(value)?);
        }
        Ok(queries)
    }

    fn matching(&self, node: NodeId) -> Query {
        match self.nodes[node.0] {
            Node::Anywhere(node) => Query::Match { node, rooted: false },
            _ => Query::Match { node, rooted: self.syntax.root },
        }
    }

    fn node(&mut self, value: Value<'a>) -> Result<NodeId> {
        if value.is_scalar() || value.elements().next().is_none() {
            return Ok(self.is(value.label()));
        }
        if let Some(operators) = self.operators(value)? {
            return self.conditions(&operators);
        }
        let mut parts = Vec::new();
        if value.kind() == Kind::Array {
            for element in value.elements() {
                parts.push(self.node(element)?);
            }
            return Ok(self.add(Node::Elements(parts)));
        }
        for Member { mut key, value } in members(value) {
            if self.syntax.extended && key.starts_with(b"$") {
                key.remove(0);
            }
            let value = if self.is_absence(value) { None } else { Some(self.node(value)?) };
            parts.push(self.member(key, value));
        }
        Ok(self.all_of(parts))
    }

    /// An object with this key and a matching value or, for no value, an object without the key.
    fn member(&mut self, key: Vec<u8>, value: Option<NodeId>) -> NodeId {
        if let Some(value) = value {
            return self.add(Node::Member { hash: LabelHash::of_key(&key), key, value });
        }
        let (object, any) = (self.is(vec![OBJECT]), self.add(Node::Any));
        let present = self.member(key, Some(any));
        let absent = self.add(Node::Not(present));
        self.all_of(vec![object, absent])
    }

    fn is_absence(&self, value: Value) -> bool {
        self.syntax.extended
            && value.kind() == Kind::Object
            && matches!(&members(value)[..], [only] if only.key == b"$exists" && only.value.kind() == Kind::False)
    }

    /// The members of `value`, if it is an object of operators.
    fn operators(&self, value: Value<'a>) -> Result<Option<Vec<Member<'a>>>> {
        if !self.syntax.extended || value.kind() != Kind::Object {
            return Ok(None);
        }
        let members = members(value);
        match members.iter().find(|member| is_operator(member)) {
            None => Ok(None),
            Some(_) if members.iter().all(is_operator) => Ok(Some(members)),
            Some(operator) => {
                Err(self
                    .misuse(operator, "is mixed with plain keys (a key that starts with $ is written $$)"))
            }
        }
    }

    /// Operators that must all hold for one value. Those that bound it make one range.
    fn conditions(&mut self, operators: &[Member<'a>]) -> Result<NodeId> {
        let mut parts = Vec::new();
        let mut range = None;
        for operator in operators {
            match &operator.key[..] {
                b"$gt" | b"$gte" | b"$lt" | b"$lte" | b"$prefix" => self.narrow(&mut range, operator)?,
                _ => parts.push(self.condition(operator)?),
            }
        }
        parts.extend(range.map(|range| self.add(Node::Between(range))));
        Ok(self.all_of(parts))
    }

    fn condition(&mut self, operator: &Member<'a>) -> Result<NodeId> {
        match &operator.key[..] {
            b"$not" => self.node(operator.value).map(|inner| self.add(Node::Not(inner))),
            b"$anywhere" => self.node(operator.value).map(|inner| self.anywhere(inner)),
            b"$and" => self.nodes(operator).map(|parts| self.all_of(parts)),
            b"$or" | b"$in" => self.nodes(operator).map(|parts| self.any_of(parts)),
            b"$all" => self.nodes(operator).map(|parts| self.holding_all(parts)),
            b"$exists" => match operator.value.kind() {
                Kind::True => Ok(self.add(Node::Any)),
                Kind::False => Err(self.misuse(operator, "can be false only as the whole value of a key")),
                _ => Err(self.misuse(operator, "takes true or false")),
            },
            _ => Err(self.misuse(operator, "is unknown (a key that starts with $ is written $$)")),
        }
    }

    /// Narrows a range of labels by one operator.
    fn narrow(&self, range: &mut Option<LabelRange>, operator: &Member) -> Result<()> {
        let bound = operator.value.label();
        let (mut low, mut high) = match bound[0] {
            STRING => (vec![STRING], vec![STRING + 1]),
            _ if operator.key == b"$prefix" => return Err(self.misuse(operator, "takes a string")),
            NEGATIVE_INFINITY..=INFINITY => (vec![NEGATIVE_INFINITY], vec![INFINITY + 1]),
            NAN => (vec![NAN + 1], vec![NAN]),
            _ => return Err(self.misuse(operator, "takes a number or a string")),
        };
        let (value, next) = (label::to_json(&bound), [&bound[..], &[0]].concat());
        let relation;
        match &operator.key[..] {
            b"$gt" => (relation, low) = (">", next),
            b"$gte" => (relation, low) = (">=", bound),
            b"$lt" => (relation, high) = ("<", bound),
            b"$lte" => (relation, high) = ("<=", next),
            _ => (relation, high, low) = ("starts with", past_prefix(&bound), bound),
        }
        let mut words = format!("{relation} {value}");
        if let Some(old) = range.take() {
            (low, high, words) = (low.max(old.low), high.min(old.high), format!("{} and {words}", old.words));
        }
        *range = Some(LabelRange { low, high, words });
        Ok(())
    }

    fn list(&self, operator: &Member<'a>) -> Result<impl Iterator<Item = Value<'a>> + use<'a>> {
        match operator.value.kind() {
            Kind::Array => Ok(operator.value.elements()),
            _ => Err(self.misuse(operator, "takes an array of patterns")),
        }
    }

    fn nodes(&mut self, operator: &Member<'a>) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        for value in self.list(operator)? {
            nodes.push(self.node(value)?);
        }
        Ok(nodes)
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() - 1)
    }

    fn is(&mut self, bytes: Vec<u8>) -> NodeId {
        self.add(Node::Is(label(bytes)))
    }

    fn anywhere(&mut self, inner: NodeId) -> NodeId {
        if matches!(self.nodes[inner.0], Node::Anywhere(_)) { inner } else { self.add(Node::Anywhere(inner)) }
    }

    fn all_of(&mut self, parts: Vec<NodeId>) -> NodeId {
        match parts[..] {
            [] => self.add(Node::Any),
            [only] => only,
            _ => self.add(Node::And(parts)),
        }
    }

    /// Plain values make one node, which costs no more at each place however many they are.
    fn any_of(&mut self, mut parts: Vec<NodeId>) -> NodeId {
        if parts.len() != 1 {
            let mut labels = Vec::new();
            parts.retain(|part| match &self.nodes[part.0] {
                Node::Is(label) => {
                    labels.push(label.clone());
                    false
                }
                _ => true,
            });
            if !labels.is_empty() || parts.is_empty() {
                parts.push(self.add(Node::OneOf(labels)));
            }
        }
        if let [only] = parts[..] { only } else { self.add(Node::Or(parts)) }
    }

    fn holding_all(&mut self, parts: Vec<NodeId>) -> NodeId {
        if parts.is_empty() {
            return self.is(vec![ARRAY]);
        }
        let arrays = parts.into_iter().map(|part| self.add(Node::Elements(vec![part]))).collect();
        self.all_of(arrays)
    }

    #[cold]
    fn misuse(&self, operator: &Member, complaint: &str) -> Box<Problem> {
        let offset = operator.value.raw().as_ptr().addr() - self.text.as_ptr().addr();
        let (line, column) = SyntaxError { offset, cause: Cause::ExpectedValue }.line_and_column(self.text);
        let message =
            format!("operator {} {complaint}", super::inspect::shorten(string::quote(&operator.key)));
        Box::new(Problem::Operator { message, line, column })
    }
}

//! The meaning of a match, on plain trees. It shares no code with the index.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

/// Spellings of numbers, one row for each value, ascending.
pub const NUMBERS: [&[&str]; 11] = [
    &["-Infinity"],
    &["-1e400"],
    &["-1.5", "-15e-1"],
    &["0", "-0", "0.0"],
    &["1", "1.0", "10e-1"],
    &["2"],
    &["9007199254740992"],
    &["9007199254740993"],
    &[
        "123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789012",
    ],
    &["1e400", "10e399"],
    &["Infinity"],
];

#[derive(Debug, Clone)]
pub enum Json {
    /// `null`, `true`, `false` or `NaN`.
    Word(&'static str),
    /// A row of [`NUMBERS`], and one of its spellings.
    Number(usize, &'static str),
    String(String),
    Array(Vec<Json>),
    /// A key may repeat.
    Object(Vec<(String, Json)>),
}

impl Json {
    pub fn members(&self) -> BTreeMap<&str, &Json> {
        match self {
            Json::Object(members) => members.iter().map(|(key, value)| (key.as_str(), value)).collect(),
            _ => BTreeMap::new(),
        }
    }

    pub fn elements(&self) -> &[Json] {
        if let Json::Array(elements) = self { elements } else { &[] }
    }

    /// This value and all inside it, with their pointers.
    pub fn values(&self) -> Vec<(String, &Json)> {
        let members = self.members().into_iter().map(|(key, value)| (key.replace('/', "~1"), value));
        let elements = self.elements().iter().enumerate().map(|(index, value)| (index.to_string(), value));
        let mut values = vec![(String::new(), self)];
        for (step, child) in members.chain(elements) {
            values
                .extend(child.values().into_iter().map(|(below, value)| (format!("/{step}{below}"), value)));
        }
        values
    }

    fn order(&self, other: &Json) -> Option<Ordering> {
        match (self, other) {
            (Json::Number(a, _), Json::Number(b, _)) => Some(a.cmp(b)),
            (Json::String(a), Json::String(b)) => Some(a.cmp(b)),
            _ => None,
        }
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Json::Word(text) | Json::Number(_, text) => f.write_str(text),
            Json::String(text) => f.write_str(&serde_json::to_string(text).unwrap()),
            Json::Array(elements) => {
                write!(f, "[{}]", elements.iter().map(Json::to_string).collect::<Vec<_>>().join(","))
            }
            Json::Object(members) => {
                let members: Vec<_> =
                    members.iter().map(|(key, value)| format!("\"{key}\": {value}")).collect();
                write!(f, "{{{}}}", members.join(","))
            }
        }
    }
}

fn is_operator(key: &str) -> bool {
    key.starts_with('$') && !key.starts_with("$$")
}

/// Whether a record matches an extended pattern.
pub fn matches(pattern: &Json, record: &Json, root: bool) -> bool {
    let is_logic = |key: &str| ["$and", "$or", "$in", "$not"].contains(&key);
    let (logic, rest): (Vec<_>, Vec<_>) = pattern.members().into_iter().partition(|(key, _)| is_logic(key));
    if logic.is_empty() {
        return if root { matches_here(pattern, record) } else { is_anywhere(pattern, record) };
    }
    let rest: Vec<_> = rest.into_iter().map(|(key, value)| (key.to_owned(), value.clone())).collect();
    (rest.is_empty() || matches(&Json::Object(rest), record, root))
        && logic.into_iter().all(|(operator, argument)| match operator {
            "$not" => !matches(argument, record, root),
            "$and" => argument.elements().iter().all(|part| matches(part, record, root)),
            _ => argument.elements().iter().any(|part| matches(part, record, root)),
        })
}

fn is_anywhere(pattern: &Json, value: &Json) -> bool {
    matches_here(pattern, value)
        || value.members().into_values().chain(value.elements()).any(|child| is_anywhere(pattern, child))
}

pub fn matches_here(pattern: &Json, value: &Json) -> bool {
    let members = pattern.members();
    if members.keys().any(|key| is_operator(key)) {
        return members.into_iter().all(|(operator, argument)| holds(operator, argument, value));
    }
    match (pattern, value) {
        (Json::Object(_), Json::Object(_)) => members.into_iter().all(|(key, wanted)| {
            let must_lack = matches!(wanted.members().get("$exists"), Some(Json::Word("false")));
            match value.members().get(key.strip_prefix('$').unwrap_or(key)) {
                Some(held) => !must_lack && matches_here(wanted, held),
                None => must_lack,
            }
        }),
        (Json::Array(wanted), Json::Array(held)) => {
            let mut rest = held.iter();
            wanted.iter().all(|wanted| rest.any(|held| matches_here(wanted, held)))
        }
        (Json::Word(a), Json::Word(b)) => a == b,
        _ => pattern.order(value) == Some(Ordering::Equal),
    }
}

fn holds(operator: &str, argument: &Json, value: &Json) -> bool {
    let mut parts = argument.elements().iter();
    match operator {
        "$gt" => value.order(argument).is_some_and(Ordering::is_gt),
        "$gte" => value.order(argument).is_some_and(Ordering::is_ge),
        "$lt" => value.order(argument).is_some_and(Ordering::is_lt),
        "$lte" => value.order(argument).is_some_and(Ordering::is_le),
        "$prefix" => matches!((value, argument), (Json::String(a), Json::String(b)) if a.starts_with(b)),
        "$exists" => true,
        "$in" | "$or" => parts.any(|part| matches_here(part, value)),
        "$and" => parts.all(|part| matches_here(part, value)),
        "$not" => !matches_here(argument, value),
        "$all" => {
            matches!(value, Json::Array(held) if parts.all(|part| held.iter().any(|held| matches_here(part, held))))
        }
        "$anywhere" => is_anywhere(argument, value),
        _ => panic!("no operator {operator}"),
    }
}

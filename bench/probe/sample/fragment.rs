//! Patterns cut from a record as the paper cuts them: connected pieces, a few levels deep.

use fastrand::Rng;
use jxbw_json::{Kind, Value};

const MAX_LEVELS: u32 = 4;
const MAX_CHILDREN: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Cut {
    /// From any container of the record.
    Anywhere,
    /// From its root, with at most one element an array, so that order cannot matter.
    Rooted,
    /// From any container, with arrays reversed and their last element doubled.
    NearMiss,
}

pub fn cut(record: Value, how: Cut, rng: &mut Rng) -> String {
    let containers: Vec<Value> = record.descendants().filter(|value| !value.is_scalar()).collect();
    let top = if how == Cut::Rooted { record } else { rng.choice(containers).unwrap_or(record) };
    piece(top, rng.u32(2..=MAX_LEVELS), how, rng)
}

fn piece(value: Value, levels: u32, how: Cut, rng: &mut Rng) -> String {
    let text = |value: Value| String::from_utf8_lossy(value.raw()).into_owned();
    let most = if levels == 0 { 0 } else { rng.usize(1..=MAX_CHILDREN) };
    match value.kind() {
        Kind::Object => {
            let members = some(value.members(), most, rng).into_iter();
            let members = members.map(|(key, value)| text(key) + ":" + &piece(value, levels - 1, how, rng));
            format!("{{{}}}", members.collect::<Vec<_>>().join(","))
        }
        Kind::Array => {
            let most = if how == Cut::Rooted { most.min(1) } else { most };
            let elements = some(value.elements(), most, rng).into_iter();
            let mut elements: Vec<_> = elements.map(|element| piece(element, levels - 1, how, rng)).collect();
            if how == Cut::NearMiss {
                elements.reverse();
                elements.extend(elements.last().filter(|_| rng.bool()).cloned());
            }
            format!("[{}]", elements.join(","))
        }
        _ => text(value),
    }
}

/// At most `count` of the items, in their order.
fn some<T>(items: impl Iterator<Item = T>, count: usize, rng: &mut Rng) -> Vec<T> {
    let mut chosen = rng.choose_multiple(items.enumerate(), count);
    chosen.sort_unstable_by_key(|(at, _)| *at);
    chosen.into_iter().map(|(_, item)| item).collect()
}

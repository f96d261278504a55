//! The members of an object in a pattern, which are plain keys or operators.

use jxbw_json::{Kind, Value};

use crate::inspect::shorten;
use crate::node::Bytes;

pub struct Member<'a> {
    pub key: Bytes,
    pub value: Value<'a>,
}

impl Member<'_> {
    pub fn is_operator(&self) -> bool {
        self.key.starts_with(b"$") && !self.key.starts_with(b"$$")
    }

    /// Whether the value is `{"$exists":false}`.
    pub fn asks_for_absence(&self) -> bool {
        self.value.kind() == Kind::Object
            && matches!(&members(self.value)[..], [only] if *only.key == *b"$exists" && only.value.kind() == Kind::False)
    }

    /// An operator and its argument, for people to read.
    pub fn words(&self) -> Box<str> {
        format!("{} {}", String::from_utf8_lossy(&self.key), shown(self.value)).into()
    }
}

/// The members of an object by key, with only the last of a repeated one.
pub fn members(object: Value) -> Vec<Member> {
    let (mut members, mut scratch) = (Vec::<Member>::with_capacity(4), Vec::new());
    for (key, value) in object.members() {
        members.push(Member { key: Bytes::from_slice(key.text(&mut scratch)), value });
    }
    if members.len() > 1 {
        members.reverse();
        // The first bytes mostly decide, which saves a call.
        members.sort_by(|a, b| (a.key.first(), &a.key[..]).cmp(&(b.key.first(), &b.key[..])));
        members.dedup_by(|a, b| a.key == b.key);
    }
    members
}

/// A value as it was written, cut short, and without what a terminal would act on.
pub fn shown(value: Value) -> String {
    shorten(str::from_utf8(value.raw()).unwrap_or_default()).replace(char::is_control, " ")
}

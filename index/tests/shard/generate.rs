//! Seeded records and patterns, drawn from so few labels that near misses are common.

use fastrand::Rng;
use jxbw_index::{Selection, Shard};
use roaring::RoaringBitmap;

use crate::naive::{Json, NUMBERS};

pub const KEYS: [&str; 7] = ["a", "b", "c", "*", "0", "$ref", "x/y"];

pub struct Corpus {
    pub records: Vec<(u32, Json)>,
    pub shard: Shard,
    hidden: RoaringBitmap,
    from: u32,
}

impl Corpus {
    /// Most are small. Some are large enough for every encoding of a list.
    pub fn new(draw: &mut Draw) -> Corpus {
        let len = [1, 5, 20, 60, 60, 700][draw.rng.usize(..6)];
        let mut position = 0;
        let mut records: Vec<(u32, Json)> = Vec::new();
        while records.len() < len {
            let record = draw.value(4);
            for _ in 0..if draw.rng.u8(..30) == 0 { draw.rng.usize(..40) } else { 1 } {
                position += draw.rng.u32(1..4);
                records.push((position, record.clone()));
            }
        }
        let bytes = crate::bytes_of(records.iter().map(|(position, record)| (*position, record.to_string())));
        let hidden = (0..=position).filter(|_| draw.rng.u8(..4) == 0).collect();
        Corpus {
            records,
            shard: Shard::from_bytes(bytes).unwrap(),
            hidden,
            from: draw.rng.u32(..=position / 2),
        }
    }

    /// All records, and then only some, each way with those that are selected.
    pub fn selections(&self) -> [(Selection<'_>, Vec<&(u32, Json)>); 2] {
        let is_selected = |position: u32| position >= self.from && !self.hidden.contains(position);
        let some = Selection { from: self.from, hidden: Some(&self.hidden), ..Selection::ALL };
        [
            (Selection::ALL, self.records.iter().collect()),
            (some, self.records.iter().filter(|record| is_selected(record.0)).collect()),
        ]
    }
}

pub struct Draw {
    pub rng: Rng,
    /// How many of the keys, and of each kind of scalar, are in use.
    variety: usize,
}

impl Draw {
    pub fn new(seed: u64) -> Draw {
        let mut rng = Rng::with_seed(seed);
        Draw { variety: [1, 2, 3, 20][rng.usize(..4)], rng }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len().min(self.variety))]
    }

    pub fn key(&mut self) -> String {
        self.pick(&KEYS).into()
    }

    fn number(&mut self) -> Json {
        let row = (3 + self.rng.usize(..self.variety)) % NUMBERS.len();
        Json::Number(row, self.rng.choice(NUMBERS[row]).unwrap())
    }

    /// Long ones share prefixes of every length, and some are prefixes of others.
    fn string(&mut self) -> Json {
        let mut text = String::from(self.pick(&["a", "", "ab", "é\n", "a\0", "1", "abcdef", "abcdefg"]));
        for _ in 0..self.pick(&[0, 0, 1, 2, 3]) {
            text += &self.pick(&["x", "y"]).repeat(self.pick(&[50, 1, 30]));
        }
        Json::String(text)
    }

    fn scalar(&mut self) -> Json {
        match self.rng.u8(..5) {
            0 => Json::Word(self.pick(&["null", "true", "false", "NaN"])),
            1 | 2 => self.number(),
            _ => self.string(),
        }
    }

    pub fn value(&mut self, depth: u32) -> Json {
        match self.rng.u32(..2 + 2 * depth) {
            0 | 1 => self.scalar(),
            kind if kind % 2 == 0 => {
                Json::Array((0..self.rng.u8(..5)).map(|_| self.value(depth - 1)).collect())
            }
            _ => Json::Object((0..self.rng.u8(..5)).map(|_| (self.key(), self.value(depth - 1))).collect()),
        }
    }

    /// A fragment of some record, a little changed, with operators at one value in `operators`.
    pub fn pattern(&mut self, corpus: &Corpus, operators: Option<u8>) -> Json {
        let record = &corpus.records[self.rng.usize(..corpus.records.len())].1;
        let source = if self.rng.bool() { record } else { self.rng.choice(record.values()).unwrap().1 };
        self.fragment(source, operators, 4)
    }

    fn fragment(&mut self, source: &Json, operators: Option<u8>, depth: u32) -> Json {
        if depth > 0 && operators.is_some_and(|one_in| self.rng.u8(..one_in) == 0) {
            let count = self.rng.choice([1, 1, 2]).unwrap();
            return Json::Object((0..count).map(|_| self.operator(source, operators, depth - 1)).collect());
        }
        if self.rng.u8(..12) == 0 {
            let other = self.value(1);
            return self.fragment(&other, None, 0);
        }
        let mut parts = Vec::new();
        match source {
            Json::Array(elements) => {
                for element in elements {
                    for _ in 0..self.rng.choice([0, 0, 0, 1, 1, 1, 1, 2]).unwrap() {
                        parts.push(self.fragment(element, operators, depth));
                    }
                }
                if self.rng.u8(..5) == 0 {
                    parts.reverse();
                }
                Json::Array(parts)
            }
            Json::Object(members) => {
                let mut kept = Vec::new();
                for (key, value) in members {
                    if self.rng.bool() {
                        kept.push((key.replace('$', "$$"), self.fragment(value, operators, depth)));
                    }
                }
                if operators.is_some() && self.rng.u8(..8) == 0 {
                    let absent = Json::Object(vec![("$exists".into(), Json::Word("false"))]);
                    kept.push((self.key().replace('$', "$$"), absent));
                }
                Json::Object(kept)
            }
            scalar => scalar.clone(),
        }
    }

    fn operator(&mut self, source: &Json, operators: Option<u8>, depth: u32) -> (String, Json) {
        let names = [
            "$gt",
            "$gte",
            "$lt",
            "$lte",
            "$prefix",
            "$exists",
            "$in",
            "$or",
            "$and",
            "$not",
            "$all",
            "$anywhere",
        ];
        let name = self.rng.choice(names).unwrap();
        let inner = |draw: &mut Draw| {
            let inside = draw.rng.choice(source.values()).unwrap().1;
            match name {
                "$anywhere" | "$all" => draw.fragment(inside, operators, depth),
                _ if draw.rng.bool() => draw.fragment(source, operators, depth),
                _ => draw.scalar(),
            }
        };
        let argument = match name {
            "$exists" => Json::Word("true"),
            "$prefix" => self.string(),
            "$gt" | "$gte" | "$lt" | "$lte" if self.rng.bool() => self.string(),
            "$gt" | "$gte" | "$lt" | "$lte" => self.number(),
            "$not" | "$anywhere" => inner(self),
            "$in" => Json::Array((0..self.rng.u8(..14)).map(|_| self.scalar()).collect()),
            _ => Json::Array((0..self.rng.u8(..4)).map(|_| inner(self)).collect()),
        };
        (name.into(), argument)
    }
}

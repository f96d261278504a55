//! A parsed value as a flat list of tokens that point into its text.

use crate::scan::{Visitor, check_rest, check_utf8, walk};
use crate::{Cause, Kind, SyntaxError, label, string};

#[derive(Debug, Clone, Copy)]
struct Token {
    kind: Kind,
    start: u32,
    end: u32,
    /// The index of the first token after this value. While a container is open, that of the
    /// container around it.
    next: u32,
}

/// Space for the tokens of one value at a time.
#[derive(Debug, Default)]
pub struct Tape {
    tokens: Vec<Token>,
    innermost: u32,
}

impl Tape {
    /// A tape that need not grow for so many values and keys.
    pub fn with_capacity(tokens: usize) -> Tape {
        Tape { tokens: Vec::with_capacity(tokens), innermost: 0 }
    }

    /// Parses a text that holds one value, with nothing but white space around it.
    pub fn parse<'a>(&'a mut self, text: &'a [u8]) -> Result<Value<'a>, SyntaxError> {
        if u32::try_from(text.len()).is_err() {
            return Err(SyntaxError { offset: 0, cause: Cause::TooLong });
        }
        check_utf8(text)?;
        self.tokens.clear();
        let end = walk(text, self)?;
        check_rest(text, end)?;
        Ok(Value { text, tokens: &self.tokens, index: 0 })
    }
}

impl Visitor for Tape {
    #[inline(always)]
    fn scalar(&mut self, kind: Kind, start: usize, end: usize) {
        let next = self.tokens.len() as u32 + 1;
        self.tokens.push(Token { kind, start: start as u32, end: end as u32, next });
    }

    #[inline(always)]
    fn open(&mut self, kind: Kind, start: usize) {
        let next = std::mem::replace(&mut self.innermost, self.tokens.len() as u32);
        self.tokens.push(Token { kind, start: start as u32, end: 0, next });
    }

    #[inline(always)]
    fn close(&mut self, end: usize) {
        let next = self.tokens.len() as u32;
        let token = &mut self.tokens[self.innermost as usize];
        token.end = end as u32;
        self.innermost = std::mem::replace(&mut token.next, next);
    }
}

/// Up to 32 bytes of JSON and then zeros, which no JSON holds. It compares and hashes without a branch.
pub type Padded = [u64; 4];

/// A value, or a key, on a [`Tape`].
#[derive(Debug, Clone, Copy)]
pub struct Value<'a> {
    text: &'a [u8],
    tokens: &'a [Token],
    index: usize,
}

impl<'a> Value<'a> {
    /// What kind of value this is.
    #[inline]
    pub fn kind(&self) -> Kind {
        self.tokens[self.index].kind
    }

    /// Whether this is a string, with escapes or without.
    pub fn is_string(&self) -> bool {
        matches!(self.kind(), Kind::String | Kind::EscapedString)
    }

    /// Whether this is neither an object nor an array.
    #[inline]
    pub fn is_scalar(&self) -> bool {
        !matches!(self.kind(), Kind::Object | Kind::Array)
    }

    /// The value as it was written.
    #[inline]
    pub fn raw(&self) -> &'a [u8] {
        let token = &self.tokens[self.index];
        &self.text[token.start as usize..token.end as usize]
    }

    /// The value as it was written, if that is short enough.
    #[inline(always)]
    pub fn padded(&self) -> Option<Padded> {
        const SIZE: usize = size_of::<Padded>();
        static MASKS: [[u8; SIZE]; 2] = [[0xFF; SIZE], [0; SIZE]];
        let Token { start, end, .. } = self.tokens[self.index];
        let mask = MASKS.as_flattened()[SIZE.checked_sub((end - start) as usize)?..].first_chunk()?;
        let rest = &self.text[start as usize..];
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut bytes = [0; SIZE];
            bytes[..rest.len()].copy_from_slice(rest);
            bytes
        });
        let word = |bytes: &[u8; SIZE], index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        Some(std::array::from_fn(|index| word(&bytes, index) & word(mask, index)))
    }

    /// The text of a string or key as [WTF-8](string), unescaped into `scratch` if need be.
    #[inline]
    pub fn text<'s>(&self, scratch: &'s mut Vec<u8>) -> &'s [u8]
    where
        'a: 's,
    {
        let raw = self.raw();
        let inner = &raw[1..raw.len() - 1];
        if self.kind() == Kind::String {
            return inner;
        }
        scratch.clear();
        string::unescape(inner, scratch);
        scratch
    }

    /// Appends the value's [label](label).
    #[inline]
    pub fn write_label(&self, out: &mut Vec<u8>) {
        label::write(self.kind(), self.raw(), out);
    }

    /// The value's [label](label).
    pub fn label(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(if self.is_scalar() { self.raw().len() + 1 } else { 1 });
        self.write_label(&mut out);
        out
    }

    /// The elements of an array.
    #[inline]
    pub fn elements(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let mut child = Value { index: self.index + 1, ..*self };
        let end = self.tokens[self.index].next as usize;
        std::iter::from_fn(move || {
            let this = (child.index < end).then_some(child)?;
            child.index = child.tokens[child.index].next as usize;
            Some(this)
        })
    }

    /// The keys and values of an object as they were written, repeated keys included.
    #[inline]
    pub fn members(&self) -> impl Iterator<Item = (Value<'a>, Value<'a>)> + use<'a> {
        let mut children = self.elements();
        std::iter::from_fn(move || Some((children.next()?, children.next()?)))
    }

    /// The value of an object's last member with this key.
    pub fn member(&self, key: &[u8]) -> Option<Value<'a>> {
        let mut scratch = Vec::new();
        let named = self.members().filter(|(name, _)| name.text(&mut scratch) == key);
        named.last().map(|(_, value)| value)
    }

    /// This value and every value and key inside it.
    pub fn descendants(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let this = *self;
        (self.index..self.tokens[self.index].next as usize).map(move |index| Value { index, ..this })
    }
}

//! A sliding view of a text stream. Offsets count from the first byte that is not yet consumed, so
//! they stay valid while more is read.

use std::io::Read;

use crate::position::Position;
use crate::stream::{Failure, Stream};

pub(crate) struct Window {
    /// Gone once it has ended or failed.
    stream: Option<Stream>,
    failure: Option<Failure>,
    /// The least that is read at once.
    step: usize,
    buffer: Vec<u8>,
    start: usize,
    consumed: u64,
    /// The place of `buffer[counted]`. Lines are counted in bulk, when they are dropped or asked for.
    position: Position,
    counted: usize,
}

impl Window {
    pub fn new(stream: Stream, step: usize) -> Window {
        Window {
            stream: Some(stream),
            failure: None,
            step,
            buffer: Vec::new(),
            start: 0,
            consumed: 0,
            position: Position::default(),
            counted: 0,
        }
    }

    /// What has been read and not consumed.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Reads until the window holds `len` bytes or the stream ends, and returns all that it holds.
    #[inline]
    pub fn fill(&mut self, len: usize) -> &[u8] {
        if self.bytes().len() < len {
            self.read(len - self.bytes().len());
        }
        self.bytes()
    }

    /// The byte at an offset, unless the text ends before it.
    #[inline]
    pub fn byte(&mut self, at: usize) -> Option<u8> {
        self.fill(at + 1).get(at).copied()
    }

    /// The first offset from `at` on whose byte is `wanted`; else the end of the text or `bound`,
    /// whichever comes first. `wanted` sees each byte once, in order.
    #[inline]
    pub fn find(&mut self, mut at: usize, bound: usize, mut wanted: impl FnMut(u8) -> bool) -> usize {
        while at < bound {
            let bytes = self.fill(at + 1);
            let piece = &bytes[at..bytes.len().min(bound)];
            match piece.iter().position(|&byte| wanted(byte)) {
                Some(found) => return at + found,
                None if piece.is_empty() => break,
                None => at += piece.len(),
            }
        }
        at
    }

    #[inline]
    pub fn consume(&mut self, len: usize) {
        debug_assert!(len <= self.bytes().len());
        self.start += len;
        self.consumed += len as u64;
    }

    /// The last `len` bytes that were consumed. They last until more is read.
    #[inline]
    pub fn behind(&self, len: usize) -> &[u8] {
        &self.buffer[self.start - len..self.start]
    }

    /// The bytes consumed since the stream began.
    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// The line and column of an offset.
    pub fn position(&mut self, at: usize) -> Position {
        self.position = self.position.after(&self.buffer[self.counted..self.start]);
        self.counted = self.start;
        self.position.after(&self.bytes()[..at])
    }

    /// Why the text ends early, if it does. Everything before that is still to be had.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    fn read(&mut self, missing: usize) {
        let Some(mut stream) = self.stream.take() else { return };
        // Moving no more bytes than are dropped keeps the time linear.
        if self.start >= self.bytes().len() {
            self.position(0);
            self.buffer.drain(..self.start);
            (self.start, self.counted) = (0, 0);
        }
        let wanted = missing.max(self.step);
        self.buffer.reserve(wanted);
        match stream.by_ref().take(wanted as u64).read_to_end(&mut self.buffer) {
            Ok(read) if read == wanted => self.stream = Some(stream),
            Ok(_) => {}
            Err(error) => self.failure = Some(Failure::of(error, Failure::Io)),
        }
    }
}

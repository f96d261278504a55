//! Compresses records as they come, on rayon's threads when one is free.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use zstd::bulk::Compressor;
use zstd::dict::EncoderDictionary;

use super::TERMINATOR;
use crate::codec::encode_ints;
use crate::file::{Pieces, Tag};

/// On blocks this small, higher levels save under a twentieth and cost much of the build time.
const LEVEL: i32 = 1;
/// A block ends with the record that takes it to this size. Reading a record unpacks its block.
const BLOCK_BYTES: usize = 24 << 10;
/// Blocks are compressed in groups of about this size.
const GROUP_BYTES: usize = 512 << 10;
/// How many groups may await compression before the pushing thread lends a hand.
const MAX_PENDING: usize = 2;
/// The dictionary is this many evenly spread samples of the first group.
const SAMPLES: usize = 32;
const SAMPLE_BYTES: usize = 1 << 10;
/// What zstd needs for a context or a prepared dictionary at these sizes.
const CONTEXT_BYTES: usize = 256 << 10;

#[derive(Default)]
pub struct RecordsWriter {
    positions: Vec<u32>,
    /// The number of the first record of each block.
    block_firsts: Vec<u32>,
    open: Group,
    /// The samples, and the same prepared for use. A shard of less than one group has none.
    dictionary: Option<(Vec<u8>, Arc<EncoderDictionary<'static>>)>,
    pending: VecDeque<(Arc<Job>, usize)>,
    done: Vec<io::Result<Group>>,
    done_bytes: usize,
    /// What the pending groups need, each plain and compressed, and the most that all groups ever did.
    pending_memory: usize,
    most_in_flight: usize,
}

/// Blocks laid end to end, either all plain or all compressed.
#[derive(Default)]
struct Group {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Group {
    /// What a plain group needs while it is compressed.
    fn memory(&self) -> usize {
        2 * self.bytes.capacity() + self.bytes.capacity() / 64 + CONTEXT_BYTES
    }
}

impl RecordsWriter {
    pub fn len(&self) -> u32 {
        self.positions.len() as u32
    }

    pub fn last_position(&self) -> Option<u32> {
        self.positions.last().copied()
    }

    pub fn push(&mut self, position: u32, record: &[u8]) {
        let block_start = self.open.ends.last().copied().unwrap_or(0);
        if self.open.bytes.len() == block_start {
            self.block_firsts.push(self.len());
        }
        self.positions.push(position);
        if self.open.bytes.capacity() - self.open.bytes.len() <= record.len() {
            self.open.bytes.reserve_exact(record.len() + 1 + self.open.bytes.len().min(GROUP_BYTES / 4));
        }
        self.open.bytes.extend_from_slice(record);
        self.open.bytes.push(TERMINATOR);
        self.most_in_flight = self.most_in_flight.max(self.pending_memory + self.open.memory());
        if self.open.bytes.len() - block_start >= BLOCK_BYTES {
            self.open.ends.push(self.open.bytes.len());
            if self.open.bytes.len() >= GROUP_BYTES {
                self.hand_off();
            }
        }
    }

    /// An upper bound on the heap in use, now or while finishing. It does not depend on how far
    /// other threads have got, so neither do the batches that callers cut by it.
    pub fn memory(&self) -> usize {
        self.done_bytes
            + self.most_in_flight
            + 2 * CONTEXT_BYTES
            + 8 * self.positions.capacity()
            + 32 * self.block_firsts.capacity()
    }

    fn hand_off(&mut self) {
        let next = Group { bytes: Vec::with_capacity(GROUP_BYTES + 4 * BLOCK_BYTES), ends: Vec::new() };
        let group = std::mem::replace(&mut self.open, next);
        let (_, dictionary) = self.dictionary.get_or_insert_with(|| {
            let samples = sample(&group.bytes);
            let prepared = EncoderDictionary::copy(&samples, LEVEL);
            (samples, Arc::new(prepared))
        });
        let memory = group.memory();
        let job = Arc::new(Job { dictionary: dictionary.clone(), state: Mutex::new(State::Plain(group)) });
        self.pending.push_back((job.clone(), memory));
        self.pending_memory += memory;
        rayon::spawn(move || job.run());
        self.collect(MAX_PENDING);
    }

    /// Takes in the oldest jobs until no more than `keep` are pending.
    fn collect(&mut self, keep: usize) {
        for (job, memory) in self.pending.drain(..self.pending.len().saturating_sub(keep)) {
            let group = job.finish();
            self.pending_memory -= memory;
            self.done_bytes += group.as_ref().map_or(0, |group| group.bytes.capacity());
            self.done.push(group);
        }
    }

    pub fn finish(mut self) -> io::Result<Pieces> {
        if self.open.bytes.len() > self.open.ends.last().copied().unwrap_or(0) {
            self.open.ends.push(self.open.bytes.len());
        }
        let last = compress(&self.open, self.dictionary.as_ref().map(|(_, prepared)| &**prepared));
        self.collect(0);
        self.done.push(last);
        self.block_firsts.push(self.len());

        let mut pieces = Pieces::new();
        let (mut offsets, mut start) = (vec![0], 0);
        for group in self.done {
            let Group { bytes, ends } = group?;
            for end in ends {
                offsets.push(u32::try_from(start + end).map_err(|_| io::ErrorKind::FileTooLarge)?);
            }
            start += bytes.len();
            pieces.push((Tag::Blocks, bytes));
        }
        if let Some((samples, _)) = self.dictionary {
            pieces.push((Tag::RecordDictionary, zstd::bulk::compress(&samples, LEVEL)?));
        }
        pieces.push((Tag::Positions, encode_ints(&self.positions)));
        pieces.push((Tag::BlockFirsts, encode_ints(&self.block_firsts)));
        pieces.push((Tag::BlockOffsets, encode_ints(&offsets)));
        Ok(pieces)
    }
}

/// Plain samples serve as the dictionary, which saves the time to train one. The first
/// starts with a record, so zstd never takes them for a dictionary in its own format.
fn sample(bytes: &[u8]) -> Vec<u8> {
    bytes.chunks_exact(bytes.len() / SAMPLES).flat_map(|part| &part[..SAMPLE_BYTES]).copied().collect()
}

fn compress(plain: &Group, dictionary: Option<&EncoderDictionary>) -> io::Result<Group> {
    let mut compressor = match dictionary {
        Some(dictionary) => Compressor::with_prepared_dictionary(dictionary)?,
        None => Compressor::new(LEVEL)?,
    };
    let mut packed = Group::default();
    packed.bytes.reserve_exact(plain.bytes.len() + plain.bytes.len() / 128 + 128 * plain.ends.len());
    let mut start = 0;
    for &end in &plain.ends {
        let written = packed.bytes.len() as u64;
        let mut out = io::Cursor::new(&mut packed.bytes);
        out.set_position(written);
        compressor.compress_to_buffer(&plain.bytes[start..end], &mut out)?;
        packed.ends.push(packed.bytes.len());
        start = end;
    }
    packed.bytes.shrink_to_fit();
    Ok(packed)
}

/// A group that whichever thread comes first compresses. The writer never waits on a job that has
/// not started, so it may itself run on rayon's threads.
struct Job {
    dictionary: Arc<EncoderDictionary<'static>>,
    state: Mutex<State>,
}

enum State {
    Plain(Group),
    Packed(io::Result<Group>),
    Taken,
}

impl Job {
    fn run(&self) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let State::Plain(group) = &*state {
            *state = State::Packed(compress(group, Some(&self.dictionary)));
        }
    }

    fn finish(&self) -> io::Result<Group> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        match std::mem::replace(&mut *state, State::Taken) {
            State::Plain(group) => compress(&group, Some(&self.dictionary)),
            State::Packed(group) => group,
            State::Taken => unreachable!("a job is finished once"),
        }
    }
}

//! The paper's two arrays on sucds: the labels of all edges, and the bits that end each block.
//!
//! Edges are listed by parent in XBW order, and then by label. A *slot* is an index in that list.
//! Slot 0 is the edge into the root, from a virtual node above it. As a place can be childless,
//! `last` has a zero for each edge and a one after each node's block.

use std::io;
use std::sync::OnceLock;

use bytes::Bytes;
use sucds::Serializable;
use sucds::bit_vectors::{BitVector, Rank9Sel, Select};
use sucds::char_sequences::WaveletMatrix;
use sucds::int_vectors::CompactVector;

use crate::error::{Fault, Result};
use crate::ids::{Edge, Place};

/// Loaded when it is first needed, since that checks all of its pages.
pub type LazySuccinct = OnceLock<Result<Box<Succinct>>>;

pub struct Succinct {
    labels: WaveletMatrix<Rank9Sel>,
    last: Rank9Sel,
}

impl Succinct {
    /// Encodes the edges, given slot by slot, and how many children each place has.
    pub fn encode(edges: &[u32], degrees: impl Iterator<Item = usize>) -> io::Result<Vec<u8>> {
        let index = |bits: BitVector| Rank9Sel::new(bits).select1_hints().select0_hints();
        let blocks = std::iter::once(1).chain(degrees);
        let last = BitVector::from_bits(blocks.flat_map(|degree| (0..=degree).map(move |at| at == degree)));
        let labels = WaveletMatrix::new(CompactVector::from_slice(edges), index).map_err(io::Error::other)?;
        let mut out = Vec::new();
        labels.serialize_into(&mut out).map_err(io::Error::other)?;
        index(last).serialize_into(&mut out).map_err(io::Error::other)?;
        Ok(out)
    }

    /// Borrows the bytes, without a copy.
    pub fn load(mut bytes: Bytes) -> Result<Succinct> {
        let labels = WaveletMatrix::deserialize_from_bytes(&mut bytes).map_err(|_| Fault::Damaged)?;
        let last = Rank9Sel::deserialize_from_bytes(&mut bytes).map_err(|_| Fault::Damaged)?;
        Ok(Succinct { labels, last })
    }

    /// The first slot of the block of `place`, which may be one past the last place.
    pub fn block_start(&self, place: Place) -> Result<u32> {
        Ok(self.last.select1(place.0 as usize).ok_or(Fault::Damaged)? as u32 - place.0)
    }

    /// The place in whose block `slot` lies. Slot 0 lies in none.
    pub fn block_of(&self, slot: u32) -> Result<Place> {
        let ones_before = self.last.select0(slot as usize).ok_or(Fault::Damaged)? as u32 - slot;
        ones_before.checked_sub(1).map(Place).ok_or(Fault::Damaged)
    }

    pub fn edge(&self, slot: u32) -> Result<Edge> {
        Ok(Edge(self.labels.access(slot as usize).ok_or(Fault::Damaged)? as u32))
    }

    /// How many slots before `slot` hold `edge`, which must occur somewhere.
    pub fn rank(&self, edge: Edge, slot: u32) -> Result<u32> {
        Ok(self.labels.rank(slot as usize, edge.0.into()).ok_or(Fault::Damaged)? as u32)
    }

    /// The slot that holds `edge` for the `rank`-th time, from 0.
    pub fn select(&self, edge: Edge, rank: u32) -> Result<u32> {
        Ok(self.labels.select(rank as usize, edge.0.into()).ok_or(Fault::Damaged)? as u32)
    }
}

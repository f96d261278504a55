//! The paper's two arrays on sucds: the labels of all edges, and the bits that end each block.
//!
//! Edges are listed by parent in XBW order, and then by label. A *slot* is an index in that list.
//! Slot 0 is the edge into the root, from a virtual node above it. As a place can be childless,
//! `last` has a zero for each edge and a one after each node's block.

use std::io;

use bytes::Bytes;
use sucds::Serializable;
use sucds::bit_vectors::{BitVector, Rank9Sel, Select};
use sucds::char_sequences::WaveletMatrix;

use crate::error::{Fault, Result};
use crate::ids::{Edge, Place};

pub struct Succinct {
    labels: WaveletMatrix<Rank9Sel>,
    last: Rank9Sel,
}

impl Succinct {
    /// Encodes the edges, given slot by slot, and how many children each place has.
    pub fn encode(edges: Vec<u32>, degrees: impl Iterator<Item = usize>) -> io::Result<Vec<u8>> {
        let blocks = std::iter::once(1).chain(degrees);
        let last = BitVector::from_bits(blocks.flat_map(|degree| (0..=degree).map(move |at| at == degree)));
        let mut out = Vec::new();
        write_matrix(edges, &mut out)
            .and_then(|()| index(last).serialize_into(&mut out))
            .map_err(io::Error::other)?;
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

fn index(bits: BitVector) -> Rank9Sel {
    Rank9Sel::new(bits).select1_hints().select0_hints()
}

/// Writes the very bytes of `WaveletMatrix::new`, which moves bit by bit and is much slower.
fn write_matrix(mut values: Vec<u32>, out: &mut Vec<u8>) -> sucds::Result<()> {
    let greatest = values.iter().copied().max().unwrap_or(0);
    let (mut layers, mut zeros) = (Vec::new(), Vec::new());
    let mut next = vec![0; values.len()];
    for shift in (0..=greatest.max(1).ilog2()).rev() {
        let mut bits = BitVector::with_capacity(values.len());
        let mut ones = 0;
        for chunk in values.chunks(64) {
            let word = chunk.iter().rfold(0, |word, value| word << 1 | u64::from(value >> shift & 1));
            bits.push_bits(word, chunk.len())?;
            ones += word.count_ones() as usize;
        }
        let (mut next_zero, mut next_one) = (0, values.len() - ones);
        zeros.push(next_one);
        for &value in &values {
            let bit = (value >> shift & 1) as usize;
            next[if bit == 0 { next_zero } else { next_one }] = value;
            (next_zero, next_one) = (next_zero + 1 - bit, next_one + bit);
        }
        std::mem::swap(&mut values, &mut next);
        layers.push(index(bits));
    }
    layers.serialize_into(&mut *out)?;
    u64::from(greatest).serialize_into(&mut *out)?;
    zeros.serialize_into(&mut *out)?;
    values.len().serialize_into(out).map(drop)
}

#[cfg(test)]
mod tests {
    use sucds::int_vectors::CompactVector;

    use super::*;

    #[test]
    fn the_matrix_is_the_one_that_sucds_builds() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (len, greatest) in [(1, 0), (2, 1), (64, 2), (65, 7), (700, 8), (3000, 50_000)] {
            let values: Vec<u32> = (0..len).map(|_| rng.u32(..=greatest)).collect();
            let (mut ours, mut theirs) = (Vec::new(), Vec::new());
            let matrix = WaveletMatrix::new(CompactVector::from_slice(&values), index).unwrap();
            matrix.serialize_into(&mut theirs).unwrap();
            write_matrix(values, &mut ours).unwrap();
            assert_eq!(ours, theirs, "{len} values up to {greatest}");
        }
    }
}

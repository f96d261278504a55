//! Compares all the packed numbers of one word at once.

use super::bits::{WINDOW, mask};

/// For each width.
pub static LANES: [Lanes; 32] = {
    let (mut all, mut width) = ([Lanes { width: 0, len: WINDOW, lowest: 0, highest: 0 }; 32], 1);
    while width < 32 {
        let len = WINDOW / width;
        let lowest = ((1 << (len * width)) - 1) / ((1 << width) - 1);
        all[width as usize] = Lanes { width, len, lowest, highest: lowest << (width - 1) };
        width += 1;
    }
    all
};

/// A word as a row of numbers of one width.
#[derive(Clone, Copy)]
pub struct Lanes {
    width: u32,
    /// How many of them lie in [`WINDOW`] bits.
    pub len: u32,
    /// The lowest bit of each, and the highest.
    lowest: u64,
    highest: u64,
}

impl Lanes {
    /// How many of the first `len` numbers of `word` are less than the low bits of `bound`.
    #[inline(always)]
    pub fn count_below(&self, word: u64, len: u32, bound: u32) -> u32 {
        let bounds = (u64::from(bound) & mask(self.width)) * self.lowest;
        // Each lane borrows from its own highest bit, which then tells how its other bits compare.
        let is_rest_below = !((word | self.highest) - (bounds & !self.highest));
        let is_below = !word & bounds | !(word ^ bounds) & is_rest_below;
        (is_below & self.highest & mask(len * self.width)).count_ones()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_compared_as_by_a_plain_loop() {
        let mut rng = fastrand::Rng::with_seed(0);
        for lanes in LANES.iter().cycle().take(10_000) {
            let (word, len) = (rng.u64(..), rng.u32(..=lanes.len));
            let number = |lane: u32| word >> (lane * lanes.width) & mask(lanes.width);
            let bound = (number(rng.u32(..lanes.len)) as u32).wrapping_add(rng.u32(..2));
            let below = (0..len).filter(|&lane| number(lane) < u64::from(bound) & mask(lanes.width));
            assert_eq!(lanes.count_below(word, len, bound) as usize, below.count());
        }
    }
}

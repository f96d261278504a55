//! Follows brackets and strings a byte at a time, with no grammar. That finds where a value ends
//! without holding it, and where an invalid one was meant to end.

#[derive(Default)]
pub(super) struct Brackets {
    pub depth: usize,
    pub in_string: bool,
    escaped: bool,
}

impl Brackets {
    /// Whether every bracket and string so far is closed.
    #[inline]
    pub fn is_balanced(&self) -> bool {
        self.depth == 0 && !self.in_string
    }

    #[inline]
    pub fn feed(&mut self, byte: u8) {
        let escaped = std::mem::take(&mut self.escaped);
        match (self.in_string, byte) {
            // No string spans lines, so a lost quote does not turn the rest of the text inside out.
            (true, b'\n' | b'\r') => self.in_string = false,
            (true, _) if escaped => {}
            (true, b'\\') => self.escaped = true,
            (_, b'"') => self.in_string = !self.in_string,
            (false, b'{' | b'[') => self.depth += 1,
            (false, b'}' | b']') => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }
}

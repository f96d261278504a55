//! A seeded corpus of any size: the orders of a made-up shop, with patterns planted in them.
//!
//! A shorter corpus is a prefix of a longer one with the same seed.

mod catalog;
mod order;
mod plants;

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;

use anyhow::Result;

use crate::workload;
use order::Orders;

const CHUNK: usize = 256 << 10;

#[derive(clap::Args)]
pub struct Generate {
    /// Stop with the record that reaches this size
    #[arg(long)]
    bytes: u64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where to write the planted patterns with their answers
    #[arg(long, value_name = "FILE")]
    workload: Option<PathBuf>,
}

impl Generate {
    pub fn run(self) -> Result<()> {
        // As a file, standard output is not buffered by line.
        let mut out = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let mut orders = Orders::new(self.seed);
        let mut chunk = String::with_capacity(2 * CHUNK);
        let (mut records, mut left) = (0, self.bytes);
        while left > 0 {
            chunk.clear();
            while (chunk.len() as u64) < left.min(CHUNK as u64) {
                records += 1;
                orders.write(records, &mut chunk);
            }
            out.write_all(chunk.as_bytes())?;
            left = left.saturating_sub(chunk.len() as u64);
        }
        match self.workload {
            Some(path) => workload::write_lines(File::create(path)?, plants::workload(records, self.seed)),
            None => Ok(()),
        }
    }
}

//! `jxbw completions`: a shell's completion script.

use std::io::Write;

use anyhow::Result;
use clap_complete::Shell;

use crate::output;

#[derive(Debug, clap::Args)]
pub struct Completions {
    /// The shell that is to load the script
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut command: clap::Command) -> Result<()> {
        // The generator panics if it cannot write, so it never sees the pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "jxbw", &mut script);
        let mut out = output::stdout();
        out.write_all(&script)?;
        Ok(out.flush()?)
    }
}

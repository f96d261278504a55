//! The `jxbw` command: arguments in, text out.
//!
//! Commands speak the public gRPC API, to a router or to the same service inside this process, so
//! that a directory and a cluster cannot behave differently.

mod commands;
mod exit;
mod flags;
mod output;
mod progress;
mod session;
mod table;
mod temporary;
mod upload;

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    exit::report(commands::run())
}

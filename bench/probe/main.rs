//! The native half of the benchmark: whatever Python would be too slow to make or to time.
//!
//! Internal to jxbw. `bench/run` drives it, and reads one JSON value a line from it.

mod aggregate;
mod append;
mod contenders;
mod generate;
mod measure;
mod sample;
mod stall;
mod tree;
mod workload;
mod writes;

use anyhow::Result;
use clap::Parser;

// The allocator of the `jxbw` binary, for every contender alike.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
enum Command {
    /// Write made-up orders to standard output
    Generate(generate::Generate),
    /// Write a workload for a corpus to standard output
    Sample(sample::Sample),
    /// Add records to an index in many small appends
    Append(append::Append),
    /// Answer and time each query of a workload
    Latency(measure::Latency),
    /// Answer and time aggregates
    Aggregate(aggregate::Aggregates),
    /// Count the queries a second that many clients get answered
    Throughput(measure::Throughput),
    /// Stream the hits of each query over gRPC, keeping none
    Stream(contenders::grpc::Stream),
    /// Serve tonic's health check and nothing else
    Bare(contenders::grpc::Bare),
    /// Open searches and never read them
    Stall(stall::Stall),
    /// Make small writes from many clients
    Writes(writes::Writes),
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Generate(command) => command.run(),
        Command::Sample(command) => command.run(),
        Command::Append(command) => command.run(),
        Command::Latency(command) => command.run(),
        Command::Aggregate(command) => command.run(),
        Command::Throughput(command) => command.run(),
        Command::Stream(command) => command.run(),
        Command::Bare(command) => command.run(),
        Command::Stall(command) => command.run(),
        Command::Writes(command) => command.run(),
    }
}

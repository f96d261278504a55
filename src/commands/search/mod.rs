//! `jxbw search`: the hits of one pattern or of many, their facets, or the work of finding them.

mod explain;
mod facets;
mod hits;
mod why;

use std::path::PathBuf;

use anyhow::Result;
use clap::ArgGroup;
use jxbw_builder::Directory;
use jxbw_proto::v1::{IngestOptions, Output, Pattern, ReadOptions, ResultOptions, Sample};
use jxbw_router::Api;
use tempfile::TempDir;

use super::{Typed, build};
use crate::exit::usage;
use crate::flags::{self, Freshness, Input, Memory, PatternFlags, Target, is_stdin};
use crate::output::Style;
use crate::session::{Session, Threads, of_build};
use crate::temporary;

/// The flags that say how to build, and so mean nothing for an index that exists.
const BUILD_FLAGS: [&str; 6] = ["shards", "format", "records", "encoding", "skip_invalid", "max_record_size"];

#[derive(Debug, clap::Args)]
#[command(override_usage = "jxbw search PATTERN INPUT... [OPTIONS]\n       \
                            jxbw search PATTERN --index X [OPTIONS]\n       \
                            jxbw search --queries FILE --index X [OPTIONS]")]
#[command(group = ArgGroup::new("form").args(["ids", "count", "group_by", "explain"]))]
#[command(group = ArgGroup::new("report").args(["group_by", "explain"])
    .conflicts_with_all(["queries", "limit", "after", "sample"]))]
#[command(mut_arg("json", |arg| arg.requires("report").help("Print --group-by or --explain as JSON")))]
pub struct Search {
    #[command(flatten)]
    pattern: PatternFlags,
    /// Files or directories to search through a temporary index, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Read a pattern a line, and print a line for each
    #[arg(long, value_name = "FILE", conflicts_with = "pattern_file")]
    queries: Option<PathBuf>,
    /// Print the IDs of the hits
    #[arg(long)]
    ids: bool,
    /// Print the number of hits
    #[arg(long)]
    count: bool,
    /// Stop after this many hits
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Leave out this ID and all before it
    #[arg(long, value_name = "ID")]
    after: Option<u64>,
    /// Print only the values at these pointers; * is any element of an array
    #[arg(long, value_name = "POINTER,...", value_delimiter = ',', value_parser = flags::pointer)]
    #[arg(conflicts_with = "form")]
    fields: Vec<String>,
    /// Print each record with its ID and the pointers at which it matched
    #[arg(long, conflicts_with = "form")]
    where_matched: bool,
    /// Choose this many hits at random
    #[arg(long, value_name = "N")]
    sample: Option<u64>,
    /// Another seed gives another sample [default: 0]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,
    /// Count the hits by their value at this pointer; without a pattern, all records
    #[arg(long, value_name = "POINTER", value_parser = flags::pointer)]
    group_by: Option<String>,
    /// How many values --group-by prints [default: 10]
    #[arg(long, value_name = "K", requires = "group_by")]
    top: Option<u64>,
    /// Print the work of each step of the search, instead of its hits
    #[arg(long)]
    explain: bool,
    /// The number of hash partitions of a temporary index [default: one for each core, up to 8]
    #[arg(long, value_name = "N", value_parser = flags::shard_count())]
    shards: Option<u32>,
    #[command(flatten)]
    memory: Memory,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    freshness: Freshness,
    #[command(flatten)]
    input: Input,
}

enum Question {
    Hits(Pattern),
    HitsOfEach(Vec<Pattern>),
    Facets(Option<Pattern>, String),
    Explain(Pattern),
}

/// What every request of a search names.
struct Subject<'a> {
    session: &'a Session,
    index: String,
    read: ReadOptions,
}

impl Search {
    pub fn run(mut self, typed: Typed) -> Result<()> {
        self.pattern.refuse_unknown_flag()?;
        if self.queries.is_some() || self.pattern.pattern_file.is_some() {
            // What stands in the pattern's place is then the first input.
            self.inputs.splice(..0, self.pattern.pattern.take().map(PathBuf::from));
        }
        let pattern_file = self.queries.as_deref().or(self.pattern.file());
        if pattern_file.is_some_and(is_stdin) && self.inputs.iter().any(|path| is_stdin(path)) {
            return Err(usage("standard input (-) cannot hold both the pattern and the records"));
        }
        let question = self.question()?;
        self.check_source(typed)?;
        let _temporary = (!self.inputs.is_empty()).then(|| self.build_temporary()).transpose()?;

        self.target.read(async |session, index| {
            let subject = Subject { session, index, read: self.freshness.options() };
            match question {
                Question::Hits(pattern) => hits::of_one(&subject, pattern, self.results()).await,
                Question::HitsOfEach(patterns) => hits::of_each(&subject, patterns, self.results()).await,
                Question::Facets(pattern, by) => {
                    facets::print(&subject, pattern, by, self.top, self.style).await
                }
                Question::Explain(pattern) => explain::print(&subject, pattern, self.style).await,
            }
        })
    }

    fn question(&self) -> Result<Question> {
        if let Some(path) = &self.queries {
            return self.pattern.read_lines(path).map(Question::HitsOfEach);
        }
        match (self.pattern.read()?, &self.group_by) {
            (pattern, Some(by)) => Ok(Question::Facets(pattern, by.clone())),
            (Some(pattern), None) if self.explain => Ok(Question::Explain(pattern)),
            (Some(pattern), None) => Ok(Question::Hits(pattern)),
            (None, None) => Err(usage("give a PATTERN, --pattern-file FILE or --queries FILE")),
        }
    }

    /// A search is of input files or of an index.
    fn check_source(&self, typed: Typed) -> Result<()> {
        match self.inputs.first() {
            Some(input) if typed.has("index") || typed.has("router") => Err(usage(format_args!(
                "{input:?} would be an input, but --index and --router name an index (quote the whole pattern)"
            ))),
            Some(input) if Directory::is_index(input) => {
                Err(usage(format_args!("{input:?} is an index: put --index before it")))
            }
            Some(_) => Ok(()),
            None if self.target.index.is_none() => Err(usage("give files to search, or --index X")),
            None => match BUILD_FLAGS.into_iter().find(|flag| typed.has(flag)) {
                Some(flag) => Err(usage(format_args!("--{} is for input files", flag.replace('_', "-")))),
                None => Ok(()),
            },
        }
    }

    /// Indexes the inputs, and makes that index the target for as long as the directory is kept.
    fn build_temporary(&mut self) -> Result<TempDir> {
        let (mut reader, _bar) = self.input.open(&self.inputs)?;
        let rejects = reader.take_pending_rejects();
        let directory = temporary::directory()?;
        let path = directory.path().join("index");
        let options = IngestOptions {
            index: "index".to_owned(),
            partitions: self.shards,
            ..self.input.ingest_options()
        };
        let reply = Threads::All.run(self.target.router.timeout, async {
            Api::directory(&path, self.memory.bytes).build(options, reader, None).await.map_err(of_build)
        })?;
        build::conclude(&reply, rejects)?;
        self.target.index = Some(path);
        self.target.router.address = None;
        Ok(directory)
    }

    fn results(&self) -> ResultOptions {
        let output = match (self.ids, self.count) {
            (true, _) => Output::Ids,
            (_, true) => Output::Count,
            _ => Output::Records,
        };
        ResultOptions {
            output: output.into(),
            limit: self.limit,
            after: self.after.unwrap_or(0),
            fields: self.fields.clone(),
            where_matched: self.where_matched,
            sample: self.sample.map(|size| Sample { size, seed: self.seed.unwrap_or(0) }),
        }
    }
}

//! Usage: `jxbw-bench-tantivy CORPUS WORKLOAD DIRECTORY PASSES`
//!
//! Indexes a corpus as one JSON field with the `raw` tokenizer, in one segment, without positions, norms or
//! stored records, unless the directory has that index. Then answers each rooted pattern as a conjunction of
//! terms, without scores or a collector.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use tantivy::query::{BooleanQuery, EnableScoring, Query, TermQuery};
use tantivy::schema::{Field, IndexRecordOption, JsonObjectOptions, OwnedValue, Schema, TextFieldIndexing};
use tantivy::{Index, Searcher, TantivyDocument, Term};

// The allocator of the other contenders.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Enough for one segment, in which documents keep the order of the input.
const WRITER_BYTES: usize = 3 << 30;

fn main() -> Result<()> {
    let [_, corpus, workload, directory, passes] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("usage: jxbw-bench-tantivy CORPUS WORKLOAD DIRECTORY PASSES");
    };
    let start = Instant::now();
    let index = Index::open_in_dir(directory).or_else(|_| build(corpus, directory))?;
    let (searcher, field) = (index.reader()?.searcher(), index.schema().get_field("doc")?);
    ensure!(searcher.segment_readers().len() == 1, "the corpus does not fit one segment");
    let setup_seconds = start.elapsed().as_secs_f64();

    let queries = values(workload)?.collect::<Result<Vec<_>>>()?;
    let mut replies = vec![(Vec::new(), Vec::new()); queries.len()];
    for _ in 0..=passes.parse()? {
        for (query, (ids, seconds)) in queries.iter().zip(&mut replies) {
            let pattern = query["pattern"].as_str().context("a query has no pattern")?;
            let start = Instant::now();
            let found = search(&searcher, field, pattern)?;
            seconds.push(start.elapsed().as_secs_f64());
            *ids = found;
        }
    }
    let replies: Vec<_> = replies.iter().map(|(ids, seconds)| json!({"ids": ids, "seconds": seconds})).collect();
    let version = tantivy::version_string();
    println!("{}", json!({"replies": replies, "setup_seconds": setup_seconds, "version": version}));
    Ok(())
}

fn values(path: &str) -> Result<impl Iterator<Item = Result<Value>>> {
    let lines = BufReader::new(File::open(path).with_context(|| path.to_owned())?).lines();
    Ok(lines.map(|line| Ok(serde_json::from_str(&line?)?)))
}

fn build(corpus: &str, directory: &str) -> Result<Index> {
    let indexing = TextFieldIndexing::default().set_tokenizer("raw").set_fieldnorms(false);
    let mut schema = Schema::builder();
    let field = schema.add_json_field("doc", JsonObjectOptions::default().set_indexing_options(indexing));
    let index = Index::create_in_dir(directory, schema.build())?;
    let mut writer = index.writer_with_num_threads(1, WRITER_BYTES)?;
    for record in values(corpus)? {
        let mut document = TantivyDocument::new();
        document.add_field_value(field, &convert(record?));
        writer.add_document(document)?;
    }
    writer.commit()?;
    Ok(index)
}

/// Unlike tantivy's own conversion, this leaves strings that look like dates alone, and makes `1.0` a `1`.
fn convert(value: Value) -> OwnedValue {
    match value {
        Value::Null => OwnedValue::Null,
        Value::Bool(truth) => truth.into(),
        Value::String(text) => text.into(),
        Value::Number(number) => match (number.as_i64(), number.as_f64().unwrap_or(f64::NAN)) {
            (Some(integer), _) => integer.into(),
            (None, float) if float as i64 as f64 == float => (float as i64).into(),
            (None, float) => float.into(),
        },
        Value::Array(elements) => OwnedValue::Array(elements.into_iter().map(convert).collect()),
        Value::Object(members) => {
            OwnedValue::Object(members.into_iter().map(|(key, value)| (key, convert(value))).collect())
        }
    }
}

fn search(searcher: &Searcher, field: Field, pattern: &str) -> Result<Vec<u64>> {
    let mut terms = Vec::new();
    add_terms(&convert(serde_json::from_str(pattern)?), field, "", &mut terms)?;
    let query = if terms.len() == 1 { terms.remove(0) } else { Box::new(BooleanQuery::intersection(terms)) };
    let (weight, mut ids) = (query.weight(EnableScoring::disabled_from_searcher(searcher))?, Vec::new());
    weight.for_each_no_score(searcher.segment_reader(0), &mut |documents| {
        ids.extend(documents.iter().map(|&document| u64::from(document) + 1));
    })?;
    Ok(ids)
}

fn add_terms(pattern: &OwnedValue, field: Field, path: &str, terms: &mut Vec<Box<dyn Query>>) -> Result<()> {
    match pattern {
        OwnedValue::Array(elements) => {
            return elements.iter().try_for_each(|element| add_terms(element, field, path, terms));
        }
        OwnedValue::Object(members) => {
            return members.iter().try_for_each(|(key, value)| {
                let key = key.replace('\\', "\\\\").replace('.', "\\.");
                add_terms(value, field, &if path.is_empty() { key } else { format!("{path}.{key}") }, terms)
            });
        }
        _ => {}
    }
    let mut term = Term::from_field_json_path(field, path, false);
    match pattern {
        OwnedValue::Str(text) => term.append_type_and_str(text),
        OwnedValue::I64(integer) => term.append_type_and_fast_value(*integer),
        OwnedValue::F64(float) => term.append_type_and_fast_value(*float),
        OwnedValue::Bool(truth) => term.append_type_and_fast_value(*truth),
        other => bail!("tantivy has no term for {other:?}"),
    }
    terms.push(Box::new(TermQuery::new(term, IndexRecordOption::Basic)));
    Ok(())
}

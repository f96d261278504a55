//! The merged trees of all shards as one map. It grows a level at a time, so that the choice of the
//! most frequent paths rests on exact counts and the paths left out cost nothing further.

use std::cmp::Reverse;

use jxbw_json::{Token, label};
use jxbw_proto::internal::question::Kind;
use jxbw_proto::internal::{LabelCount, Outline, Path, Step, Survey};
use jxbw_proto::v1::{GetSchemaRequest, GetSchemaResponse, SchemaPath, TypeCount};

use crate::tally::{add_outline, sum_by_label};
use crate::{Query, Result, Session};

const EXAMPLE_CHARS: usize = 60;
const MAX_EXAMPLES: u32 = 100;

/// A path to show.
struct Entry {
    path: Path,
    /// Its rank among its siblings, after those of its ancestors: sorting by this is depth first.
    order: Vec<usize>,
}

impl Session {
    /// Maps the paths, types and values that the records hold.
    pub async fn schema(&mut self, request: &GetSchemaRequest) -> Result<GetSchemaResponse> {
        let depth = request.depth.unwrap_or(4);
        let top = request.top.unwrap_or(20) as usize;
        let examples = request.examples.unwrap_or(3).min(MAX_EXAMPLES);
        let mut room = (request.max_paths.unwrap_or(200) as usize).saturating_sub(1);

        let mut shown: Vec<(Vec<usize>, SchemaPath)> = Vec::new();
        let mut level = vec![Entry { path: Path::default(), order: Vec::new() }];
        while !level.is_empty() {
            let mut below = Vec::new();
            for (entry, outline) in level.iter().zip(self.survey(&level, examples).await?) {
                let mut row = describe(&entry.path, &outline, examples as usize);
                let children = children(outline);
                row.omitted_children = children.len() as u64;
                let allowed = if row.depth < depth { top } else { 0 };
                for (rank, (records, step)) in children.into_iter().take(allowed).enumerate() {
                    let path = Path { steps: [&entry.path.steps[..], &[step]].concat() };
                    below.push((
                        records,
                        shown.len(),
                        Entry { path, order: [&entry.order[..], &[rank]].concat() },
                    ));
                }
                shown.push((entry.order.clone(), row));
            }
            below.sort_by_key(|(records, ..)| Reverse(*records));
            below.truncate(room);
            room -= below.len();
            below.iter().for_each(|(_, parent, _)| shown[*parent].1.omitted_children -= 1);
            level = below.into_iter().map(|(.., entry)| entry).collect();
        }
        shown.sort_by(|a, b| a.0.cmp(&b.0));
        let paths: Vec<SchemaPath> = shown.into_iter().map(|(_, row)| row).collect();
        Ok(GetSchemaResponse {
            generation: self.generation(),
            coverage: self.coverage(),
            records: paths[0].records,
            paths,
        })
    }

    async fn survey(&mut self, level: &[Entry], examples: u32) -> Result<Vec<Outline>> {
        let survey = Survey { paths: level.iter().map(|entry| entry.path.clone()).collect(), examples };
        let mut outlines = vec![Outline::default(); level.len()];
        for answer in self.ask(&Query::everything(), 0, Kind::Survey(survey)).await? {
            outlines.iter_mut().zip(answer.outlines).for_each(|(total, part)| add_outline(total, part));
        }
        Ok(outlines)
    }
}

/// The steps below a place with their record counts, the most frequent first.
fn children(outline: Outline) -> Vec<(u64, Step)> {
    let keys = sum_by_label(outline.keys).into_iter().map(|key| (key.records, Step { key: Some(key.label) }));
    let mut children: Vec<_> = [(outline.elements, Step { key: None })].into_iter().chain(keys).collect();
    children.retain(|(records, _)| *records > 0);
    children.sort_by_key(|(records, _)| Reverse(*records));
    children
}

fn describe(path: &Path, outline: &Outline, examples: usize) -> SchemaPath {
    let token =
        |step: &Step| Token::new(String::from_utf8_lossy(step.key.as_deref().unwrap_or(b"*"))).to_string();
    let types = label::TYPES.iter().zip(&outline.types).filter(|(_, records)| **records > 0);
    let mut types: Vec<_> =
        types.map(|((name, _), &records)| TypeCount { name: (*name).into(), records }).collect();
    types.sort_by_key(|count| Reverse(count.records));
    // The values that most shards offer come first.
    let mut votes = sum_by_label(
        outline.examples.iter().map(|label| LabelCount { label: label.clone(), records: 1 }).collect(),
    );
    votes.sort_by_key(|vote| Reverse(vote.records));
    SchemaPath {
        pointer: path.steps.iter().map(token).collect(),
        depth: path.steps.len() as u32,
        element: path.steps.last().is_some_and(|step| step.key.is_none()),
        records: outline.records,
        types,
        examples: votes.iter().take(examples).map(|vote| example(&vote.label)).collect(),
        omitted_children: 0,
    }
}

fn example(value: &[u8]) -> String {
    if let [label::STRING, text @ ..] = value {
        let mut starts = (0..text.len()).filter(|&at| text[at] & 0xC0 != 0x80);
        if let Some(end) = starts.nth(EXAMPLE_CHARS) {
            return label::to_json(&label::of_string(&[&text[..end], "…".as_bytes()].concat()));
        }
    }
    label::to_json(value)
}

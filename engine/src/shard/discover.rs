//! Questions about what the shards hold: facets, outlines, twins, costs and sizes.

use jxbw_index::{Among, Step};
use jxbw_json::Pointer;
use jxbw_proto::internal::{self, Answer, LabelCount, Survey, Twins};
use jxbw_proto::v1::{NodeWork, SectionSize};

use super::run::{Held, Run};
use crate::Result;
use crate::tally::{add_each, add_outline, add_sections, add_work, sum_by_label};

impl Run<'_> {
    pub fn facets(&self, shards: &[Held], pointer: &str) -> Result<Answer> {
        let pointer: Pointer = pointer.parse()?;
        let parts = self.each(shards, 0, |shard, selection| match self.may_match(shard)? {
            true => shard.facets(self.pattern, &pointer, selection),
            false => Ok(Vec::new()),
        })?;
        let counts = parts.into_iter().flat_map(|(_, counts)| counts);
        let facets = sum_by_label(counts.map(|(label, records)| LabelCount { label, records }).collect());
        Ok(Answer { facets, ..Answer::default() })
    }

    pub fn survey(&self, shards: &[Held], survey: &Survey) -> Result<Answer> {
        let step = |step: &internal::Step| step.key.clone().map_or(Step::Element, Step::Key);
        let paths: Vec<Vec<Step>> =
            survey.paths.iter().map(|path| path.steps.iter().map(step).collect()).collect();
        let parts = self.each(shards, 0, |shard, selection| {
            let outline = |path: &Vec<Step>| shard.outline(path, survey.examples as usize, selection);
            paths.iter().map(outline).collect::<Result<Vec<_>, _>>()
        })?;
        let mut outlines = vec![internal::Outline::default(); paths.len()];
        for (_, part) in parts {
            for (total, outline) in outlines.iter_mut().zip(part) {
                add_outline(total, outline.map(to_message).unwrap_or_default());
            }
        }
        for outline in &mut outlines {
            outline.keys = sum_by_label(std::mem::take(&mut outline.keys));
        }
        Ok(Answer { outlines, ..Answer::default() })
    }

    pub fn twins(&self, shards: &[Held], twins: &Twins) -> Result<Answer> {
        let parts = self.each(shards, 0, |shard, _| {
            shard.twins(&twins.text, if twins.keys { Among::Keys } else { Among::Values })
        })?;
        Ok(Answer { twins: parts.into_iter().flat_map(|(_, texts)| texts).collect(), ..Answer::default() })
    }

    pub fn explain(&self, shards: &[Held]) -> Result<Answer> {
        let mut work = NodeWork { node: "local".into(), ..NodeWork::default() };
        let mut occurrences = Vec::new();
        for (_, part) in self.each(shards, 0, |shard, selection| shard.explain(self.pattern, selection))? {
            add_each(&mut occurrences, &part.occurrences);
            let [subpath_search_nanos, candidate_roots_nanos, collection_nanos] =
                part.steps.map(|time| time.as_nanos() as u64);
            let part = NodeWork {
                node: String::new(),
                shards: 1,
                candidate_roots: part.candidate_roots,
                hits: part.hits,
                subpath_search_nanos,
                candidate_roots_nanos,
                collection_nanos,
            };
            add_work(&mut work, &part);
        }
        Ok(Answer { occurrences, work: Some(work), ..Answer::default() })
    }

    pub fn sections(&self, shards: &[Held]) -> Result<Answer> {
        let mut sections = Vec::new();
        for (_, part) in self.each(shards, 0, |shard, _| Ok(shard.sections()))? {
            let sizes =
                part.iter().map(|section| SectionSize { name: section.name.into(), bytes: section.bytes });
            add_sections(&mut sections, sizes);
        }
        Ok(Answer { sections, ..Answer::default() })
    }
}

fn to_message(outline: jxbw_index::Outline) -> internal::Outline {
    let (records, types, examples) = (outline.records, outline.types.to_vec(), outline.examples);
    let mut message = internal::Outline { records, types, examples, ..internal::Outline::default() };
    for (step, records) in outline.children {
        match step {
            Step::Key(label) => message.keys.push(LabelCount { label, records }),
            Step::Element => message.elements = records,
        }
    }
    message
}

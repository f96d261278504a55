//! Why a pattern has no hits. It walks down the pattern to the smallest parts that have none, and then
//! tries their near twins. Every claim is the result of a search.

use jxbw_json::string;
use jxbw_proto::internal::question::Kind;
use jxbw_proto::internal::{Find, Twins};
use jxbw_proto::v1::{DiagnoseResponse, Finding, Pattern, Twin};

use super::variants::{Branch, Variant, difference};
use crate::{Query, Result, Session};

const MAX_FINDINGS: usize = 3;
const MAX_TWINS: usize = 3;
/// Bounds the work for a large pattern. Past it, the findings so far are all.
const MAX_SEARCHES: usize = 200;
/// How many of the keys nearest to the tip are tried for twins.
const KEYS_TRIED: usize = 4;

struct Inquiry<'a> {
    session: &'a mut Session,
    root: bool,
    extended: bool,
    searches: usize,
}

impl Session {
    /// Says which parts of a pattern no record holds.
    pub async fn diagnose(&mut self, query: &Query) -> Result<DiagnoseResponse> {
        let mut findings = Vec::new();
        if let Some(Pattern { json, root, extended }) = query.text() {
            let mut inquiry = Inquiry { session: self, root: *root, extended: *extended, searches: 0 };
            findings = inquiry.findings(Branch { steps: Vec::new(), tip: json.trim().into() }).await?;
        }
        Ok(DiagnoseResponse { generation: self.generation(), coverage: self.coverage(), findings })
    }
}

impl Inquiry<'_> {
    async fn findings(&mut self, whole: Branch) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        let mut absent = Vec::new();
        if self.is_absent(&whole, self.root).await? {
            absent.push(whole);
        }
        while findings.len() < MAX_FINDINGS
            && let Some(branch) = absent.pop()
        {
            let forks = branch.forks(self.extended);
            if forks.is_empty() {
                findings.push(self.absent_tip(&branch).await?);
                continue;
            }
            let known = absent.len();
            for fork in forks.iter().rev() {
                if forks.len() == 1 || self.is_absent(fork, self.root).await? {
                    absent.push(fork.clone());
                }
            }
            if absent.len() == known && self.searches < MAX_SEARCHES {
                let twins = self.held(&branch, branch.reversed().into_iter().collect()).await?;
                findings.push(Finding { part: branch.pattern(), twins, occurs_apart: true });
            }
        }
        Ok(findings)
    }

    /// Explains a branch without forks, by its shortest suffix that occurs nowhere.
    async fn absent_tip(&mut self, branch: &Branch) -> Result<Finding> {
        // An operator such as `$not` means something else without its key.
        let shortest = usize::from(self.extended && branch.tip.starts_with('{'));
        let mut part = branch.clone();
        for length in shortest..branch.steps.len() {
            if self.is_absent(&branch.suffix(length), false).await? {
                part = branch.suffix(length);
                break;
            }
        }
        let mut variants = Vec::new();
        if let Some(text) = branch.string() {
            for twin in self.twins(&text, false).await? {
                variants.push((branch.with_tip(string::quote(&twin)), difference(&text, &twin)));
            }
        }
        let keys = branch.steps.iter().enumerate().rev().filter_map(|(at, step)| Some((at, step.clone()?)));
        for (at, key) in keys.take(KEYS_TRIED).collect::<Vec<_>>() {
            for twin in self.twins(&key, true).await? {
                let (mut changed, how) = (branch.clone(), difference(&key, &twin));
                changed.steps[at] = Some(twin);
                variants.push((changed, how));
            }
        }
        variants.extend(branch.reshaped());
        Ok(Finding { part: part.pattern(), twins: self.held(branch, variants).await?, occurs_apart: false })
    }

    /// The variants of `branch` that have hits.
    async fn held(&mut self, branch: &Branch, variants: Vec<Variant>) -> Result<Vec<Twin>> {
        let mut trials: Vec<_> =
            variants.into_iter().map(|(variant, how)| (variant, how, self.root)).collect();
        if self.root {
            trials.push((branch.clone(), "below the record's root", false));
        }
        let mut twins = Vec::new();
        for (variant, difference, root) in trials {
            let Some(query) = self.query(&variant, root).filter(|_| twins.len() < MAX_TWINS) else {
                continue;
            };
            let answers = self.session.ask(&query, 0, Kind::CountAfter(0)).await?;
            let count = answers.iter().map(|answer| answer.count).sum();
            if count > 0 {
                twins.push(Twin { pattern: variant.pattern(), difference: difference.into(), count });
            }
        }
        Ok(twins)
    }

    /// Whether a search shows that no record matches `branch`.
    async fn is_absent(&mut self, branch: &Branch, root: bool) -> Result<bool> {
        let Some(query) = self.query(branch, root) else { return Ok(false) };
        let first = Kind::Find(Find { after: 0, limit: 1, whole_batches: false });
        Ok(self.session.ask(&query, 0, first).await?.iter().all(|answer| answer.hits.is_empty()))
    }

    async fn twins(&mut self, text: &[u8], keys: bool) -> Result<Vec<Vec<u8>>> {
        let question = Kind::Twins(Twins { text: text.to_vec(), keys });
        let answers = self.session.ask(&Query::everything(), 0, question).await?;
        let mut twins: Vec<Vec<u8>> = answers.into_iter().flat_map(|answer| answer.twins).collect();
        twins.sort();
        twins.dedup();
        Ok(twins)
    }

    /// The query for a branch, unless it is no valid pattern or the searches are spent.
    fn query(&mut self, branch: &Branch, root: bool) -> Option<Query> {
        self.searches += 1;
        let text = (self.searches <= MAX_SEARCHES).then(|| branch.pattern())?;
        Query::parse(Some(Pattern { json: text, root, extended: self.extended })).ok()
    }
}

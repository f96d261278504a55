//! The source for an index whose shards are all in this process.

use std::sync::Arc;
use std::time::Instant;

use futures::FutureExt;
use futures::future::BoxFuture;
use jxbw_proto::internal::Answer;
use jxbw_proto::internal::question::Kind;

use crate::{Query, Result, ShardFile, Source, Task, View};

/// One generation and its files. Cheap to clone.
#[derive(Clone)]
pub struct LocalSource {
    /// The generation.
    pub view: Arc<View>,
    /// The files, by ordinal.
    pub files: Arc<[Arc<ShardFile>]>,
    /// As [`Task::deadline`].
    pub deadline: Option<Instant>,
    /// As [`Task::watch`].
    pub watch: bool,
}

impl LocalSource {
    /// The task of searching the shards with these ordinals.
    pub fn task(&self, query: &Query, ordinals: Vec<u32>) -> Task {
        let shards =
            ordinals.into_iter().map(|ordinal| (ordinal, self.files[ordinal as usize].clone())).collect();
        Task {
            view: self.view.clone(),
            shards,
            query: query.clone(),
            deadline: self.deadline,
            watch: self.watch,
        }
    }
}

impl Source for LocalSource {
    fn view(&self) -> &Arc<View> {
        &self.view
    }

    fn ask<'a>(
        &'a self,
        query: &'a Query,
        kind: Kind,
        shards: Vec<u32>,
    ) -> BoxFuture<'a, Result<Vec<Answer>>> {
        async move { Ok(vec![self.task(query, shards).answer(kind).await?]) }.boxed()
    }
}

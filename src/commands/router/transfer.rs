//! `jxbw router export` and `import`: one side's archive, piped into the other.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use futures::{StreamExt, future, stream};
use jxbw_proto::v1::{ExportIndexRequest, ImportIndexRequest, ImportIndexResponse};
use tonic::Status;

use super::Common;
use crate::commands::info::summary;
use crate::flags;
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub struct Export {
    /// The directory to write
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The index in the cluster
    #[arg(long, env = "JXBW_INDEX", value_name = "NAME")]
    index: String,
    /// Replace an index in that directory
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    common: Common,
}

impl Export {
    pub fn run(self) -> Result<()> {
        self.common.router.write(async |cluster| {
            let directory = Session::directory(&self.directory, None, None);
            let index = self.directory.display().to_string();
            let header = ImportIndexRequest { index, replace: self.replace, ..ImportIndexRequest::default() };
            let reply = pipe(cluster, self.index, &directory, header).await?;
            self.common.style.print(&reply, |reply| format!("exported: {}", summary(reply.index.as_ref())))
        })
    }
}

#[derive(Debug, clap::Args)]
pub struct Import {
    /// The directory to read
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The index to make in the cluster
    #[arg(long, env = "JXBW_INDEX", value_name = "NAME", value_parser = flags::index_name)]
    index: String,
    /// Replace an index of that name
    #[arg(long)]
    replace: bool,
    /// The number of copies of each shard [default: 2 where there are two nodes]
    #[arg(long, value_name = "R", value_parser = clap::value_parser!(u32).range(1..))]
    replicas: Option<u32>,
    #[command(flatten)]
    common: Common,
}

impl Import {
    pub fn run(self) -> Result<()> {
        let Import { directory: path, index, replace, replicas, common } = self;
        common.router.write(async |cluster| {
            let directory = Session::directory(&path, None, None);
            let header = ImportIndexRequest { index, replace, replicas, data: Vec::new() };
            let reply = pipe(&directory, path.display().to_string(), cluster, header).await?;
            common.style.print(&reply, |reply| format!("imported: {}", summary(reply.index.as_ref())))
        })
    }
}

async fn pipe(
    from: &Session,
    index: String,
    to: &Session,
    header: ImportIndexRequest,
) -> Result<ImportIndexResponse> {
    let archive = from.indexes().export_index(from.request(ExportIndexRequest { index })).await?.into_inner();
    // A failed export cuts the archive short. The importer refuses that, but the cause is the better error.
    let failure = Arc::new(OnceLock::<Status>::new());
    let chunks = archive.scan(failure.clone(), |failure, chunk| {
        let chunk = chunk.map_err(|status| failure.set(status)).ok();
        future::ready(
            chunk.map(|chunk| ImportIndexRequest { data: chunk.data, ..ImportIndexRequest::default() }),
        )
    });
    let reply = to.indexes().import_index(to.request(stream::iter([header]).chain(chunks))).await;
    match failure.get() {
        Some(status) => Err(status.clone().into()),
        None => Ok(reply?.into_inner()),
    }
}

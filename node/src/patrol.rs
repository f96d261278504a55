//! Finds shard files that were deleted or written to, before a search needs them.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use jxbw_engine::Id;
use jxbw_index::Shard;

use crate::holdings::Holdings;
use crate::service::Node;

const INTERVAL: Duration = Duration::from_secs(2);

/// The size and time of each file.
type Stamps = HashMap<Id, (u64, Option<SystemTime>)>;

pub(crate) async fn run(node: Arc<Node>) {
    let mut stamps = Stamps::new();
    loop {
        let node = node.clone();
        stamps =
            tokio::task::spawn_blocking(move || round(&node.holdings, &stamps)).await.unwrap_or_default();
        tokio::time::sleep(INTERVAL).await;
    }
}

fn round(holdings: &Holdings, before: &Stamps) -> Stamps {
    let mut stamps = Stamps::new();
    for id in holdings.shard_ids() {
        let Ok(file) = holdings.shard(&id) else { continue };
        match file.path().metadata() {
            Ok(metadata) => {
                let stamp = (metadata.len(), metadata.modified().ok());
                let verdict = match before.get(&id) {
                    Some(known) if *known == stamp => Ok(()),
                    Some(_) => Shard::open(file.path()).and_then(|shard| shard.verify()),
                    // Reading every file at each start would take too long. This finds one that was cut.
                    None => Shard::open(file.path()).map(drop),
                };
                if let Err(error @ jxbw_index::Error::Damaged { .. }) = verdict {
                    holdings.set_aside(&id, &file, &error.to_string());
                }
                stamps.insert(id, stamp);
            }
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                holdings.set_aside(&id, &file, "its file is gone")
            }
            Err(_) => {}
        }
    }
    stamps
}

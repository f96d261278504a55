//! An etcd lease that is kept alive for as long as its owner has it.

use std::time::Duration;

use jxbw_engine::Result;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use crate::Etcd;

/// etcd grants no shorter lease.
const MIN_TTL: Duration = Duration::from_secs(2);
const REVOKE_TIMEOUT: Duration = Duration::from_secs(1);

pub(crate) struct Lease {
    etcd: Etcd,
    pub id: i64,
    keeper: JoinHandle<()>,
    /// Closed when the keeper ends.
    alive: watch::Receiver<()>,
}

impl Lease {
    pub async fn grant(etcd: &Etcd, ttl: Duration) -> Result<Lease> {
        let ttl = ttl.max(MIN_TTL);
        let seconds = ttl.as_secs_f64().ceil() as i64;
        let id = etcd.call(|mut client| async move { client.lease_grant(seconds, None).await }).await?.id();
        let (sender, alive) = watch::channel(());
        let renewing = etcd.clone();
        let keeper = tokio::spawn(async move {
            // While etcd is out of reach the lease may well live on, so only its word ends this.
            while renew(&renewing, id).await.unwrap_or(true) {
                tokio::time::sleep((ttl / 4).min(Duration::from_secs(2))).await;
            }
            drop(sender);
        });
        Ok(Lease { etcd: etcd.clone(), id, keeper, alive })
    }

    /// Whether etcd has said that the lease is over.
    pub fn is_lost(&self) -> bool {
        self.alive.has_changed().is_err()
    }

    /// Waits until it has.
    pub async fn lost(&self) {
        let _ = self.alive.clone().changed().await;
    }

    /// Removes the lease's keys now. If etcd does not answer, they expire.
    pub async fn revoke(&self) {
        self.keeper.abort();
        let revoke = self.etcd.call(|mut client| async move { client.lease_revoke(self.id).await });
        let _ = tokio::time::timeout(REVOKE_TIMEOUT, revoke).await;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.keeper.abort();
    }
}

/// Says whether the lease still lives. A stream for each renewal outlasts restarts of etcd.
async fn renew(etcd: &Etcd, id: i64) -> Result<bool> {
    etcd.call(|mut client| async move {
        let (mut keeper, mut replies) = match client.lease_keep_alive(id).await {
            Err(etcd_client::Error::LeaseKeepAliveError(_)) => {
                return Ok(client.lease_time_to_live(id, None).await?.ttl() >= 0);
            }
            stream => stream?,
        };
        keeper.keep_alive().await?;
        Ok(replies.message().await?.is_none_or(|reply| reply.ttl() > 0))
    })
    .await
}

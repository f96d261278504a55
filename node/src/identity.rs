//! Who a node is and whose data it holds. Both live in its data directory, so they survive a new address.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use jxbw_builder::files;
use jxbw_engine::{Code, Error, Id, Result};
use parking_lot::Mutex;

pub(crate) struct Identity {
    id: Id,
    cluster: Mutex<Option<Id>>,
    cluster_path: PathBuf,
    _lock: File,
}

impl Identity {
    /// Claims the directory for this process, and gives it an ID if it is new.
    pub fn open(data: &Path) -> Result<Identity> {
        files::create_directory(data)?;
        let lock = File::open(data).map_err(|error| Error::io(data, error))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                Code::Exists.because(format!("another node is using {}", data.display()))
            }
            TryLockError::Error(error) => Error::io(data, error),
        })?;
        let (id_path, cluster_path) = (data.join("NODE"), data.join("CLUSTER"));
        let id = match read_id(&id_path)? {
            Some(id) => id,
            None => write_id(&id_path, Id::random())?,
        };
        Ok(Identity { id, cluster: Mutex::new(read_id(&cluster_path)?), cluster_path, _lock: lock })
    }

    pub fn id(&self) -> &Id {
        &self.id
    }

    pub fn cluster(&self) -> Option<Id> {
        self.cluster.lock().clone()
    }

    /// Fails if the node's data belongs to a cluster other than this one.
    pub fn check(&self, cluster: &Id) -> Result<()> {
        match self.cluster() {
            Some(own) if own != *cluster => Err(Code::Expired.because(format!(
                "node {} holds the data of cluster {own}, not {cluster}; check --etcd and --etcd-prefix, or \
                 give it an empty --data",
                self.id
            ))),
            _ => Ok(()),
        }
    }

    /// Checks the cluster of a caller that stores or deletes data. The first such caller sets it.
    pub fn join(&self, cluster: &str) -> Result<()> {
        let cluster: Id = cluster.parse()?;
        {
            let mut own = self.cluster.lock();
            if own.is_none() {
                *own = Some(write_id(&self.cluster_path, cluster.clone())?);
            }
        }
        self.check(&cluster)
    }
}

fn read_id(path: &Path) -> Result<Option<Id>> {
    match fs::read_to_string(path) {
        Ok(text) => text.trim().parse().map(Some).map_err(|error: Error| error.at(path.display())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io(path, error)),
    }
}

fn write_id(path: &Path, id: Id) -> Result<Id> {
    files::write(path, format!("{id}\n").as_bytes()).map(|()| id)
}

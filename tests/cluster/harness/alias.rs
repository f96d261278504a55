//! An address that stands for another, as a host name does.

use std::sync::{Arc, Mutex};

use tokio::io::copy_bidirectional;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

use super::{RUNTIME, block_on};

pub struct Alias {
    pub address: String,
    target: Arc<Mutex<String>>,
    relay: JoinHandle<()>,
}

impl Alias {
    pub fn of(target: String) -> Alias {
        let listener = block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (address, target) = (listener.local_addr().unwrap().to_string(), Arc::new(Mutex::new(target)));
        let current = target.clone();
        let relay = RUNTIME.spawn(async move {
            while let Ok((mut client, _)) = listener.accept().await {
                let target = current.lock().unwrap().clone();
                tokio::spawn(async move {
                    copy_bidirectional(&mut client, &mut TcpStream::connect(target).await?).await
                });
            }
        });
        Alias { address, target, relay }
    }

    /// Connections that are open stay where they are.
    pub fn point_at(&self, target: String) {
        *self.target.lock().unwrap() = target;
    }
}

impl Drop for Alias {
    fn drop(&mut self) {
        self.relay.abort();
    }
}

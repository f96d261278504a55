//! A node, a router or `jxbw serve`, with its ports and its directory.

use std::fs;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};

use super::process::{JXBW, Port, Process};
use super::{PATIENCE, wait_for};

pub struct Server {
    process: Process,
    port: Port,
    metrics: Port,
    pub data: PathBuf,
}

impl Server {
    /// A server that has not started, with a directory of its name in `parent`.
    pub fn new(name: &str, arguments: &[&str], parent: &Path) -> Server {
        let (process, data) = (Process::new(name, JXBW, arguments), parent.join(name));
        Server { process, port: Port::claim(), metrics: Port::claim(), data }
    }

    pub fn address(&self) -> String {
        self.port.address()
    }

    pub fn change_address(&mut self) {
        self.port = Port::claim();
    }

    /// Starts it, and waits only until it answers probes.
    #[track_caller]
    pub fn launch(&mut self) {
        let process = self.process.set("JXBW_DATA", &self.data).set("JXBW_LISTEN", self.port.address());
        process.set("JXBW_METRICS_LISTEN", self.metrics.address()).spawn();
        wait_for("a server to start", || {
            assert!(self.process.is_running(), "a server ended as it started");
            self.probe("/livez") == Some(200)
        });
    }

    #[track_caller]
    pub fn start(&mut self) {
        self.launch();
        wait_for("a server to be ready", || self.probe("/readyz") == Some(200));
    }

    fn get(&self, path: &str) -> io::Result<String> {
        let (mut stream, mut reply) = (TcpStream::connect(self.metrics.address())?, String::new());
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes())?;
        stream.read_to_string(&mut reply).map(|_| reply)
    }

    /// The HTTP status of a path on the metrics port.
    pub fn probe(&self, path: &str) -> Option<u16> {
        self.get(path).ok()?.split(' ').nth(1)?.parse().ok()
    }

    pub fn metrics(&self) -> String {
        self.get("/metrics").unwrap()
    }

    /// The sum of the series that start so.
    pub fn metric(&self, series: &str) -> u64 {
        let value = |line: &str| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap();
        self.metrics().lines().filter(|line| line.starts_with(series)).map(value).sum()
    }

    /// A node's ID.
    pub fn id(&self) -> String {
        fs::read_to_string(self.data.join("NODE")).unwrap().trim().into()
    }

    /// The names in one folder of a node's directory, in order.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.data.join(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn shard_path(&self, shard: &str) -> PathBuf {
        self.data.join(format!("shards/{shard}.jxbw"))
    }
}

impl Deref for Server {
    type Target = Process;

    fn deref(&self) -> &Process {
        &self.process
    }
}

impl DerefMut for Server {
    fn deref_mut(&mut self) -> &mut Process {
        &mut self.process
    }
}

"""jxbw's servers on loopback: `serve` alone, or etcd with two nodes and a router."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from .process import Command, Server, free_port, run
from .tools import ROOT, Tools

NODES = ("node-1", "node-2")


def launch(tools: Tools, arguments: Command, log: Path) -> Server:
    return Server([tools.jxbw, *arguments, "--listen", "127.0.0.1:0"], log)


def url_of(server: Server) -> str:
    found = server.wait_for(lambda: re.search(r"listening address=(\S+)\s", server.log.read_text()))
    return f"http://{found[1]}"


@contextmanager
def listening(server: Server) -> Iterator[str]:
    try:
        yield url_of(server)
    finally:
        server.stop()


def serve(tools: Tools, index: Path) -> AbstractContextManager[str]:
    return listening(launch(tools, ["serve", index], tools.scratch / "serve.log"))


def bare(tools: Tools) -> AbstractContextManager[str]:
    """A server that has tonic's health check and nothing else."""
    return listening(Server([tools.probe, "bare", "--listen", "127.0.0.1:0"], tools.scratch / "bare.log"))


class Cluster:
    def __init__(self, tools: Tools, home: Path, etcd: Server, etcd_url: str) -> None:
        self.tools = tools
        self.home = home
        self.etcd = etcd
        self.etcd_url = etcd_url
        self.servers: dict[str, Server] = {}
        self.url = ""

    def start(self) -> None:
        """Starts the nodes and the router, and returns once every shard is served."""
        roles: dict[str, Command] = {name: ["node", "--data", self.home / name] for name in NODES}
        for name, role in {**roles, "router": ["router", "serve"]}.items():
            self.servers[name] = launch(
                self.tools, [*role, "--etcd", self.etcd_url], self.home / f"{name}.log"
            )
        self.url = url_of(self.servers["router"])
        self.wait()

    def wait(self) -> None:
        flags: Command = ["--nodes", len(NODES), "--settled", "--router", self.url, "--timeout", 600]
        run([self.tools.jxbw, "router", "wait", *flags])

    def stop(self) -> None:
        while self.servers:
            self.servers.popitem()[1].stop()

    def processes(self) -> dict[str, list[int]]:
        return {name: [server.child.pid] for name, server in {**self.servers, "etcd": self.etcd}.items()}

    def cpu_seconds(self) -> dict[str, float]:
        """The processor time that the router has used, and the nodes together."""
        used = {name: server.cpu_seconds() for name, server in self.servers.items()}
        return {"router": used["router"], "nodes": sum(used[name] for name in NODES)}

    def build_command(self, source: Path | str, index: str) -> Command:
        return [self.tools.jxbw, "build", source, "--index", index, "--etcd", self.etcd_url, "--json"]


@contextmanager
def cluster(tools: Tools) -> Iterator[Cluster]:
    program = run([ROOT / "tools/etcd"]).decode().strip()
    with ExitStack() as stack:
        home = stack.enter_context(tools.room())
        clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        flags = {
            "data-dir": home / "etcd",
            "listen-client-urls": clients,
            "advertise-client-urls": clients,
            "listen-peer-urls": peers,
            "initial-advertise-peer-urls": peers,
            "initial-cluster": f"default={peers}",
        }
        etcd = Server([program, *(f"--{flag}={value}" for flag, value in flags.items())], home / "etcd.log")
        stack.callback(etcd.stop)
        etcd.wait_for_log("ready to serve client requests")
        running = Cluster(tools, home, etcd, clients)
        stack.callback(running.stop)
        running.start()
        yield running

"""A PostgreSQL server of the benchmark's own, tuned for a `jsonb_path_ops` GIN index."""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from ..corpus import Corpus
from ..process import BenchError, Command, Json, Server, capture, finish, free_port, peaks, run, written
from ..results import cores
from ..tools import Tools

SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "shared_buffers": "2GB",
    "work_mem": "64MB",
    "maintenance_work_mem": "1GB",
    "wal_level": "minimal",
    "max_wal_senders": "0",
    "max_wal_size": "16GB",
    "default_toast_compression": "lz4",
    "random_page_cost": "1.1",
    "jit": "off",
    "autovacuum": "off",
}
#: Ways to plan the query. The faster one on a workload is the one reported.
PLANS = {
    "generic": "-c plan_cache_mode=force_generic_plan -c enable_seqscan=off"
    " -c max_parallel_workers_per_gather=0",
    "custom": "-c plan_cache_mode=force_custom_plan",
}
# Control characters cannot occur in JSON text, so nothing needs quoting.
COPY = r"COPY records FROM STDIN (FORMAT csv, DELIMITER E'\x01', QUOTE E'\x02')"


def programs() -> Path:
    """The newest server that Debian's packages have installed."""

    def installed() -> list[Path]:
        return sorted(
            Path("/usr/lib/postgresql").glob("*/bin/postgres"), key=lambda path: float(path.parts[-3])
        )

    if not installed() and os.geteuid() == 0 and shutil.which("apt-get"):
        run(["apt-get", "-qq", "update"])
        run(["apt-get", "-qq", "install", "--no-install-recommends", "postgresql"], stdin=subprocess.DEVNULL)
    if not installed():
        raise BenchError("PostgreSQL is missing: run `sudo apt-get install postgresql`")
    return installed()[-1].parent


@dataclass(frozen=True)
class Postgres:
    programs: Path
    server: Server
    connection: str
    room: Path

    def contender(self, plan: str) -> Command:
        return ["postgres", f"{self.connection} options='{PLANS[plan]}'"]

    def psql(self, statement: str) -> Command:
        return [self.programs / "psql", "-XAtq", self.connection, "--command", statement]

    def sql(self, statement: str) -> str:
        return run(self.psql(statement)).decode().strip()

    def load(self, corpus: Corpus) -> Json:
        """Copies on every core, then builds the index. Numbering and splitting the input is not timed."""
        pieces = numbered_pieces(corpus, self.room)
        self.sql("CREATE TABLE records (id bigint NOT NULL, doc jsonb NOT NULL)")
        server = psutil.Process(self.server.child.pid)
        with peaks(lambda: {"server": [process.pid for process in (server, *server.children())]}) as most:
            began = time.perf_counter()
            for copier in [self.copy(piece) for piece in pieces]:
                finish(copier)
            self.sql("CREATE INDEX ON records USING gin (doc jsonb_path_ops)")
            seconds = time.perf_counter() - began
        self.sql("VACUUM (FREEZE, ANALYZE) records")
        self.sql("CHECKPOINT")
        size = int(self.sql("SELECT pg_total_relation_size('records')"))
        return {"seconds": seconds, "peak_bytes": most["server"], "bytes": size}

    def copy(self, piece: Path) -> "subprocess.Popen[bytes]":
        with piece.open("rb") as rows:
            return capture(self.psql(COPY), stdin=rows)


def storable(line: bytes) -> bytes:
    """`jsonb` refuses the character U+0000, and with it the whole load."""
    return line.strip().replace(rb"\u0000", rb"\ufffd")


def numbered_pieces(corpus: Corpus, room: Path) -> list[Path]:
    lines = corpus.lines()
    pieces = [room / f"piece-{core}" for core in range(cores())]
    for core, piece in enumerate(pieces):
        with written(piece) as out:
            numbers = range(core * len(lines) // len(pieces), (core + 1) * len(lines) // len(pieces))
            out.writelines(b"%d\x01%b\n" % (number + 1, storable(lines[number])) for number in numbers)
    return pieces


@contextmanager
def postgres(tools: Tools) -> Iterator[Postgres]:
    where, port = programs(), free_port()
    with tools.room() as room:
        data = room / "data"
        data.mkdir()
        # PostgreSQL refuses to run as root.
        user = "postgres" if os.geteuid() == 0 else None
        if user:
            shutil.chown(data, user)
        flags = ["--username=bench", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        run([where / "initdb", *flags, data], user=user, cwd=room)
        settings = [f"--{name}={value}" for name, value in {**SETTINGS, "port": port}.items()]
        server = Server(
            [where / "postgres", "-D", data, *settings], room / "postgres.log", user=user, cwd=room
        )
        try:
            server.wait_for_log("ready to accept connections")
            yield Postgres(where, server, f"host=127.0.0.1 port={port} user=bench dbname=postgres", room)
        finally:
            # Ends queries that ran past their time, and writes nothing more.
            server.stop(signal.SIGQUIT)

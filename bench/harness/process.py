"""Child processes: running them against the clock, watching their memory, and ending them."""

import json
import os
import resource
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

Command = Sequence[str | int | float | Path]
Json = dict[str, Any]
T = TypeVar("T")

# A user's JXBW_ROUTER or PGHOST would send the benchmark to a server that is not its own.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("JXBW_", "PG", "ETCD_"))
}
SAMPLE_SECONDS = 0.02


class BenchError(Exception):
    """The measurement cannot go on, for a reason that the message gives."""


class TooSlowError(BenchError):
    """A child ran past its time."""


def start(command: Command, **options: Any) -> "subprocess.Popen[bytes]":
    return subprocess.Popen([str(word) for word in command], env=ENVIRONMENT, **options)


def finish(child: "subprocess.Popen[bytes]", timeout: float | None = None) -> bytes:
    """The standard output of a child that must succeed."""
    try:
        output, errors = child.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        raise TooSlowError(f"over {timeout:g} s") from None
    finally:
        child.kill()
        child.wait()
    if child.returncode != 0:
        reason = (errors or b"").decode(errors="replace").strip()
        raise BenchError(f"{child.args!s:.200} ended with {child.returncode}: {reason[-1000:]}")
    return output


def capture(command: Command, **options: Any) -> "subprocess.Popen[bytes]":
    return start(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options})


def run(command: Command, timeout: float | None = None, **options: Any) -> bytes:
    return finish(capture(command, **options), timeout)


def cpu_seconds(who: int = resource.RUSAGE_CHILDREN) -> float:
    """The processor time used so far, by default by the children that have ended."""
    usage = resource.getrusage(who)
    return usage.ru_utime + usage.ru_stime


def anonymous_bytes(pids: Sequence[int]) -> int:
    """Memory that no file backs. Shared memory counts once, as seen by the process with the most."""
    private, shared = 0, 0
    for pid in pids:
        with suppress(OSError):
            for line in Path(f"/proc/{pid}/status").read_text().splitlines():
                if line.startswith("RssAnon:"):
                    private += int(line.split()[1])
                elif line.startswith("RssShmem:"):
                    shared = max(shared, int(line.split()[1]))
    return (private + shared) * 1024


@contextmanager
def peaks(groups: Callable[[], dict[str, list[int]]]) -> Iterator[dict[str, int]]:
    """Samples the anonymous memory of named groups of processes, and keeps the most seen."""
    most: dict[str, int] = {}
    done = threading.Event()

    def watch() -> None:
        while True:
            for name, pids in groups().items():
                most[name] = max(most.get(name, 0), anonymous_bytes(pids))
            if done.wait(SAMPLE_SECONDS):
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield most
    finally:
        done.set()
        watcher.join()


@dataclass(frozen=True)
class Measured:
    output: bytes
    seconds: float
    peak_bytes: int

    def json(self) -> Any:
        return json.loads(self.output)


def measure(command: Command, timeout: float | None = None) -> Measured:
    began = time.perf_counter()
    child = capture(command)
    with peaks(lambda: {"child": [child.pid]}) as most:
        output = finish(child, timeout)
        seconds = time.perf_counter() - began
    return Measured(output, seconds, most["child"])


class Server:
    """A child that runs until it is stopped, and logs to a file."""

    def __init__(self, command: Command, log: Path, **options: Any) -> None:
        self.log = log
        with log.open("wb") as out:
            self.child = start(command, stdin=subprocess.DEVNULL, stdout=out, stderr=out, **options)

    def wait_for(self, condition: Callable[[], T | None], seconds: float = 600) -> T:
        deadline = time.monotonic() + seconds
        while not (outcome := condition()):
            if self.child.poll() is not None or time.monotonic() > deadline:
                raise BenchError(f"{self.log.stem} did not start: {self.log.read_text()[-1000:]}")
            time.sleep(0.005)
        return outcome

    def wait_for_log(self, text: str) -> None:
        self.wait_for(lambda: text in self.log.read_text(errors="replace"))

    def cpu_seconds(self) -> float:
        """By the clock that Linux's `clock_getcpuclockid` names, since `/proc` counts in steps of 10 ms."""
        return time.clock_gettime(~self.child.pid << 3 | 2)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        self.child.send_signal(how)
        try:
            self.child.wait(60)
        except subprocess.TimeoutExpired:
            self.child.kill()
            self.child.wait()


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return int(listener.getsockname()[1])


@contextmanager
def written(path: Path) -> Iterator[BinaryIO]:
    """A new file that is on disk afterwards, so that writing it back cannot slow a timed build."""
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def files_in(directory: Path) -> list[Path]:
    return [path for path in directory.rglob("*") if path.is_file()]


def disk_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in files_in(directory))

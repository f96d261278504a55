"""Results on disk: a JSON file for each part, in which each corpus or size has its own line."""

import json
import os
import platform
import time
from pathlib import Path

import psutil

from .process import BenchError, Json, run
from .tools import ROOT


class Results:
    def __init__(self, directory: Path, seed: int) -> None:
        self.directory = directory
        self.run = {**provenance(), "seed": seed}

    def parts(self) -> list[str]:
        return sorted(path.stem for path in self.directory.glob("*.json"))

    def read(self, part: str) -> Json:
        path = self.directory / f"{part}.json"
        return dict(json.loads(path.read_text())) if path.exists() else {}

    def record(self, part: str, subject: str, result: Json) -> None:
        """Replaces one result, and leaves all others as they are."""
        merged = {**self.read(part), subject: {**result, "run": self.run}}
        lines = [json.dumps({name: entry}, separators=(",", ":"))[1:-1] for name, entry in merged.items()]
        self.directory.mkdir(parents=True, exist_ok=True)
        draft = self.directory / f"{part}.new"
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        draft.replace(self.directory / f"{part}.json")


def provenance() -> Json:
    models = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")
    ]
    processor = models[0].partition(":")[2].strip() if models else platform.machine()
    memory = psutil.virtual_memory().total / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    try:
        commit = run(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT).decode().strip()
    except (BenchError, OSError):
        commit = None
    machine = f"{processor}, {cores()} cores, {memory:.0f} GiB, {system}"
    return {"machine": machine, "commit": commit, "date": time.strftime("%Y-%m-%d", time.gmtime())}


def cores() -> int:
    return len(os.sched_getaffinity(0))

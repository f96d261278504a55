"""A corpus with its workload: found among files or generated, and read or sampled."""

import random
from dataclasses import dataclass
from pathlib import Path

import zstandard

from . import workload
from .process import BenchError, Json, run, written
from .tools import Tools

GENERATED = "generated"
GENERATED_BYTES = 100_000_000
SUFFIXES = (".jsonl", ".jsonl.zst")


@dataclass(frozen=True)
class Corpus:
    name: str
    path: Path
    #: In a seeded random order, so that the first few are a fair subset.
    queries: list[Json]

    def lines(self) -> list[bytes]:
        with self.path.open("rb") as file:
            return [line for line in file if line.strip()]

    def anywhere(self) -> list[Json]:
        """The queries that match at any depth, the one kind that the paper's contenders answer."""
        return [query for query in self.queries if not query["root"]]


def name_of(path: Path) -> str:
    return path.name.removesuffix(".zst").removesuffix(".jsonl")


def available(data: Path) -> list[str]:
    """The corpora in a directory, or else the generated one."""
    return sorted({name_of(path) for suffix in SUFFIXES for path in data.glob(f"*{suffix}")}) or [GENERATED]


def generate(tools: Tools, path: Path, size: int) -> Corpus:
    """Generated records, with their planted patterns."""
    planted = path.with_suffix(".planted")
    with written(path) as out:
        run(
            [tools.probe, "generate", "--bytes", size, "--seed", tools.seed, "--workload", planted],
            stdout=out,
        )
    return Corpus(GENERATED, path, workload.read(planted))


def load(tools: Tools, room: Path, given: str, data: Path, workloads: Path) -> Corpus:
    """The corpus that a name in `data`, a path or "generated" stands for."""
    name, plain = name_of(Path(given)), room / "corpus.jsonl"
    if given == GENERATED:
        path = generate(tools, plain, GENERATED_BYTES).path
    else:
        path = unpack(find(given, data), plain)
    known = workloads / f"{name}.jsonl"
    if not known.is_file():
        known = room / "sampled.jsonl"
        known.write_bytes(run([tools.probe, "sample", path, "--seed", tools.seed]))
    queries = workload.read(known)
    random.Random(tools.seed).shuffle(queries)
    return Corpus(name, path, queries)


def find(given: str, data: Path) -> Path:
    for path in (Path(given), *(data / f"{given}{suffix}" for suffix in SUFFIXES)):
        if path.is_file():
            return path
    raise BenchError(f"{given} is neither a file nor a corpus in {data}")


def unpack(path: Path, plain: Path) -> Path:
    if path.suffix != ".zst":
        # The name makes jxbw read a lone array as one record, as the peers do.
        plain.symlink_to(path.resolve())
        return plain
    with path.open("rb") as source, written(plain) as out:
        zstandard.ZstdDecompressor().copy_stream(source, out)
    return plain

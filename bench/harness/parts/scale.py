"""Any number of generated gigabytes, streamed into a cluster and never stored."""

import fcntl
import json
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from .. import workload
from ..cluster import NODES, Cluster, cluster
from ..process import BenchError, Command, Json, capture, files_in, finish, peaks, run
from ..tools import Tools, say
from ..workload import Pace, ask_native, grade, medians, of_class

INDEX = "orders"
PIPE_BYTES = 1 << 20
TURNS = 3
CPU_PASSES = 20
SHARD_COUNTS = (2, 64, 1024)
FEW_BYTES = 200_000_000


def measure(tools: Tools, size: int) -> Json:
    planted = tools.scratch / "planted.jsonl"
    with cluster(tools) as running:
        say(f"building {size:,} bytes")
        result = build(running, size, tools.seed, planted)
        say(f"built: {json.dumps(result)}")
        queries = workload.read(planted)
        small = [query for query in queries if query["class"] != "large"]

        # New processes, so that their memory while serving owes nothing to the build.
        result["restart_seconds"] = restart_cold(running)
        remote = [running.url, INDEX]
        with peaks(running.processes) as serving:
            say("cold queries")
            cold = ask_native(tools, ["grpc", *remote], of_class(queries, "selective"), Pace(passes=0))
            say("warm queries")
            warm = ask_native(tools, ["grpc", *remote], small, Pace())
            result["cpu_micros"] = cpu_of_points(running, queries)
            say("text, a top ten and an aggregate")
            result |= commands(running, result["records"])
            say("streaming the large result")
            result["stream"] = stream(tools, of_class(queries, "large"), remote)
    return {**result, "cold": cold, "warm": warm, "serving_peaks": serving, "exact_answers": len(queries)}


def many_shards(tools: Tools) -> Iterator[tuple[str, Json]]:
    """A few records in ever more shards, which shows what a shard costs a search that finds nothing in it."""
    planted = tools.scratch / "planted.jsonl"
    for shards in SHARD_COUNTS:
        with cluster(tools) as running:
            build(running, FEW_BYTES, tools.seed, planted, "--shards", shards)
            result: Json = {"restart_seconds": restart_cold(running)}
            points = of_class(workload.read(planted), "point")
            with peaks(running.processes) as most:
                result |= ask_native(tools, ["grpc", running.url, INDEX], points, Pace())
                result["cpu_micros"] = cpu_of_points(running, points)
        yield str(shards), {**result, "peaks": most}


def cpu_of_points(running: Cluster, queries: list[Json]) -> Json:
    """The processor time of one warm query in the router, and in all nodes."""
    points, before = of_class(queries, "point"), running.cpu_seconds()
    ask_native(running.tools, ["grpc", running.url, INDEX], points, Pace(passes=CPU_PASSES - 1))
    asked = len(points) * CPU_PASSES
    return {name: round((now - before[name]) / asked * 1e6, 1) for name, now in running.cpu_seconds().items()}


def build(running: Cluster, size: int, seed: int, planted: Path, *flags: str | int) -> Json:
    generate: Command = [
        running.tools.probe,
        "generate",
        "--bytes",
        size,
        "--seed",
        seed,
        "--workload",
        planted,
    ]
    source, sink = os.pipe()
    fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    began = time.perf_counter()
    generator = capture(generate, stdout=sink)
    builder = capture(
        [*running.build_command("-", INDEX), "--replicas", 1, *flags], stdin=source, stderr=None
    )
    os.close(source)
    os.close(sink)
    with peaks(
        lambda: {**running.processes(), "builder": [builder.pid], "generator": [generator.pid]}
    ) as most:
        index = json.loads(finish(builder))["index"]
        seconds = time.perf_counter() - began
    finish(generator)
    running.wait()
    sizes = {"records": index["records"], "shards": index["shards"], "index_bytes": index["bytes"]}
    return {"input_bytes": size, **sizes, "build_seconds": seconds, "build_peaks": most}


def restart_cold(running: Cluster) -> float:
    """Seconds until new nodes and a new router serve every shard, with none in the page cache."""
    running.stop()
    for node in NODES:
        for path in files_in(running.home / node):
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    began = time.perf_counter()
    running.start()
    return time.perf_counter() - began


def stream(tools: Tools, queries: list[Json], remote: list[str]) -> Json:
    path = workload.write(tools.scratch / "large.jsonl", queries)
    [reply] = json.loads(run([tools.probe, "stream", path, *remote]))["replies"]
    grade(queries, [reply], exact=True)
    return {"ids": reply["count"], "seconds": reply["seconds"][0]}


def commands(running: Cluster, records: int) -> Json:
    """The median seconds of a `jxbw` process, and of the nodes' processors for it. The answers follow from
    `probe/generate/plants.rs`."""
    recalls = sorted(n for first in (1000, 2000) for n in range(first, records + 1, 100_003))
    by_method = 'aggregate {"payment":{"method":"voucher"}} --root --by /channel --output raw'
    questions: dict[str, tuple[str, Callable[[list[str]], bool]]] = {
        "text": ('search -E {"$contains":"RECALL"} --ids', lambda out: out == list(map(str, recalls))),
        "top ten": (
            "search {} --root --sort /order --desc --limit 10 --ids",
            lambda out: out == [str(records - n) for n in range(10)],
        ),
        "aggregate of all": (
            "aggregate --by /channel --output raw",
            lambda out: sum(map(int, out[1::2])) == records,
        ),
        "aggregate of an eighth": (by_method, lambda out: sum(map(int, out[1::2])) == records // 8),
    }

    def seconds(words: str, is_right: Callable[[list[str]], bool]) -> tuple[float, float]:
        began, cpu = time.perf_counter(), running.cpu_seconds()["nodes"]
        output = run([running.tools.jxbw, *words.split(), "--index", INDEX, "--router", running.url])
        taken = time.perf_counter() - began
        if not is_right(output.decode().split()):
            raise BenchError(f"a wrong answer to {words}: {output[:200]!r}")
        return taken, running.cpu_seconds()["nodes"] - cpu

    middle = {name: medians(seconds(*asked) for _ in range(TURNS)) for name, asked in questions.items()}
    return {
        "commands": {name: taken for name, (taken, _) in middle.items()},
        "command_cpu": {name: round(cpu, 6) for name, (_, cpu) in middle.items()},
    }

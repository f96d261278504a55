"""`serve` and a router beside PostgreSQL, and beside what an empty gRPC call costs."""

import statistics
from contextlib import ExitStack

from ..cluster import bare, cluster, serve
from ..corpus import Corpus
from ..peers import postgres
from ..process import Command, Json, run
from ..tools import Tools
from ..workload import Pace, ask_native, in_turns, of_class, throughput
from .ours import build
from .rivals import attempt

TURNS = 7
CROWD_TURNS = 3
#: Those that also answer many clients at once.
CROWDED = ("serve", "empty", "postgres")


def measure(tools: Tools, corpus: Corpus) -> Json:
    rooted = of_class(corpus.queries, "rooted")
    with ExitStack() as stack:
        database = stack.enter_context(postgres.postgres(tools))
        version = database.sql("SHOW server_version").split()[0]
        result: Json = {"version": version, "postgres": attempt(lambda: prepare(tools, database, corpus))}
        if not rooted:
            return result
        room, running = stack.enter_context(tools.room()), stack.enter_context(cluster(tools))
        build(tools, corpus.path, room / "corpus", "--shards", 1)
        run(running.build_command(corpus.path, "corpus"))
        running.wait()
        url = stack.enter_context(serve(tools, room / "corpus"))
        contenders: dict[str, Command] = {
            "bare": ["ping", stack.enter_context(bare(tools))],
            "empty": ["ping", url],
            "serve": ["grpc", url, "corpus"],
            "router": ["grpc", running.url, "corpus"],
            "serve, records": ["grpc", url, "corpus", "--records"],
            "router, records": ["grpc", running.url, "corpus", "--records"],
        }
        if plan := result["postgres"].get("plan"):
            contenders["postgres"] = database.contender(plan)
        for name, answered in in_turns(tools, contenders, rooted, TURNS, Pace(passes=1)).items():
            result[name] = result.get(name, {}) | answered
        crowded = {name: contenders[name] for name in CROWDED if name in contenders}
        rates = [
            {name: throughput(tools, c, rooted) for name, c in crowded.items()} for _ in range(CROWD_TURNS)
        ]
    for name in crowded:
        result[name]["per_second"] = statistics.median(turn[name] for turn in rates)
    return result


def prepare(tools: Tools, database: postgres.Postgres, corpus: Corpus) -> Json:
    """Loads the corpus, and finds the faster kind of plan."""
    loaded, queries = {"build": database.load(corpus)}, of_class(corpus.queries, "rooted")
    if not queries:
        return loaded
    pace = Pace(2 * tools.patience, at_least=50)
    asked = {plan: ask_native(tools, database.contender(plan), queries, pace) for plan in postgres.PLANS}
    micros = {plan: result["classes"]["rooted"]["micros"] for plan, result in asked.items()}
    shared = min(map(len, micros.values()))
    return {**loaded, "plan": min(micros, key=lambda plan: statistics.fmean(micros[plan][:shared]))}

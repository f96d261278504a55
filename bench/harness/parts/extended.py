"""Selective range, prefix and facet queries, against the SQL that says the same to DuckDB."""

import gc
import itertools
import json
import random
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from operator import itemgetter
from typing import Any

from ..corpus import Corpus
from ..process import Json
from ..tools import Tools
from ..workload import Pace, answer, ask_native, facet_answer
from .columns import Column, Steps, choose
from .ours import build
from .rivals import ask_duckdb, attempt

EACH = 20
TRIES = 500
MAX_HITS = 1000
RANGE_WIDTH = 100
VALUE = itemgetter(0)


def measure(tools: Tools, corpus: Corpus) -> Json:
    # The columns are millions of lists without a cycle, which the collector would walk over and over.
    gc.disable()
    queries = make_queries(corpus, random.Random(tools.seed))
    gc.enable()
    with tools.room() as room:
        build(tools, corpus.path, room / "index", "--shards", 1)
        ours = ask_native(tools, ["embedded", room / "index"], queries, Pace())
    pace = Pace(2 * tools.patience, at_least=6)
    return {"jxbw": ours, "duckdb": attempt(lambda: ask_duckdb(tools, corpus, queries, pace))}


def make_queries(corpus: Corpus, rng: random.Random) -> list[Json]:
    columns = choose(corpus.lines(), rng)
    found = list(itertools.islice(ranges(columns["number"], rng), EACH)) if "number" in columns else []
    kinds = [[query for query, _ in found]]
    if "text" in columns:
        kinds.append(list(itertools.islice(prefixes(columns["text"], rng), EACH)))
        kinds.append([facets(query, ids, columns["group"]) for query, ids in found])
    return [query for turn in itertools.zip_longest(*kinds) for query in turn if query]


def ranges(column: Column, rng: random.Random) -> Iterator[tuple[Json, list[int]]]:
    cells = column.sorted_cells(Decimal)
    for _ in range(TRIES):
        at = rng.randrange(len(cells))
        low, high = cells[at][0], cells[min(at + RANGE_WIDTH, len(cells) - 1)][0]
        first, end = bisect_left(cells, low, key=VALUE), bisect_right(cells, high, key=VALUE)
        if end - first <= MAX_HITS:
            ids = sorted({number for _, number in cells[first:end]})
            test = "TRY_CAST({}::VARCHAR AS DOUBLE) BETWEEN ? AND ?"
            sql = select(column.steps, "json_extract", test), [float(low), float(high)]
            yield query("range", column.steps, f'{{"$gte":{low},"$lte":{high}}}', sql, ids), ids


def prefixes(column: Column, rng: random.Random) -> Iterator[Json]:
    """The shortest prefix of a random value that is selective."""
    cells = column.sorted_cells(str)
    for _ in range(TRIES):
        text = rng.choice(cells)[0]
        for prefix in (text[:length] for length in range(1, len(text) + 1)):
            first = bisect_left(cells, prefix, key=VALUE)
            ids = [
                number for value, number in cells[first : first + MAX_HITS + 1] if value.startswith(prefix)
            ]
            if len(ids) <= MAX_HITS:
                sql = select(column.steps, "json_extract_string", "starts_with({}, ?)"), [prefix]
                yield query("prefix", column.steps, json.dumps({"$prefix": prefix}), sql, sorted(set(ids)))
                break


def facets(selection: Json, ids: list[int], column: Column) -> Json:
    """Counts by value among the hits of a range query."""
    counts = Counter(text for number in ids for text in set(map(facet_of, column.values[number - 1])))
    value = extract("json_extract", column.steps)
    value = f"unnest(list_distinct({value}))" if "*" in column.steps else value
    hits, parameters = selection["sql"]
    values = hits.replace("rowid + 1 AS id", f"{value} AS value")
    sql = f"SELECT value, count(*) FROM ({values}) WHERE value IS NOT NULL GROUP BY value"
    facet = {"class": "facet", "group_by": "/" + "/".join(column.steps), "sql": (sql, parameters)}
    return {**selection, **facet, **facet_answer(counts.items())}


def facet_of(value: Any) -> str:
    if isinstance(value, dict | list):
        return json.dumps(type(value)())
    return json.dumps(value, default=float)


def query(kind: str, steps: Steps, operators: str, sql: tuple[str, list[Any]], ids: list[int]) -> Json:
    pattern = operators
    for step in reversed(steps):
        pattern = f"[{pattern}]" if step == "*" else f'{{"{step}":{pattern}}}'
    return {"class": kind, "pattern": pattern, "root": True, "extended": True, "sql": sql, **answer(ids)}


def extract(function: str, steps: Steps) -> str:
    path = "".join("[*]" if step == "*" else f".{step}" for step in steps)
    return f"{function}(doc, '${path}')"


def select(steps: Steps, function: str, test: str) -> str:
    value = extract(function, steps)
    holds = (
        f"len(list_filter({value}, lambda v: {test.format('v')})) > 0" if "*" in steps else test.format(value)
    )
    return f"SELECT rowid + 1 AS id FROM records WHERE {holds}"

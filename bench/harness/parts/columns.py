"""Finds fields of a corpus that suit range, prefix and facet queries, and reads their values."""

import json
import random
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

#: Keys from the root, with `*` for the elements of an array.
Steps = tuple[str, ...]

parse = json.JSONDecoder(parse_int=Decimal, parse_float=Decimal).decode
# Keys that need no quoting as an operator, a JSON Pointer or a JSONPath.
PLAIN_KEY = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
SAMPLE_RECORDS = 1000
MAX_STEPS = 5
MAX_GROUPS = 200


@dataclass(frozen=True)
class Column:
    steps: Steps
    #: The values of each record.
    values: list[list[Any]]

    def sorted_cells(self, kind: type) -> list[tuple[Any, int]]:
        """Each value of one type with its record's ID."""
        records = enumerate(self.values, 1)
        return sorted(
            (value, number) for number, values in records for value in values if type(value) is kind
        )


def scalars(value: Any, steps: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    if not isinstance(value, dict | list):
        yield steps, value
    elif len(steps) < MAX_STEPS:
        members = value.items() if isinstance(value, dict) else (("*", element) for element in value)
        for key, member in members:
            if isinstance(value, list) or PLAIN_KEY.fullmatch(key):
                yield from scalars(member, (*steps, key))


def values_at(record: Any, steps: Steps) -> list[Any]:
    values = [record]
    for step in steps:
        if step == "*":
            values = [element for value in values if isinstance(value, list) for element in value]
        else:
            values = [value[step] for value in values if isinstance(value, dict) and step in value]
    return values


def choose(lines: list[bytes], rng: random.Random) -> dict[str, Column]:
    """The most varied `number` and `text` fields, and as `group` the commonest text with few values."""
    seen: dict[type, dict[Steps, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for line in rng.sample(lines, min(SAMPLE_RECORDS, len(lines))):
        for steps, value in scalars(parse(line.decode())):
            if steps:
                seen[type(value)][steps].append(value)

    def most_varied(kind: type) -> Steps | None:
        return max(seen[kind], key=lambda steps: len(set(seen[kind][steps])), default=None)

    groups = [steps for steps, values in seen[str].items() if 1 < len(set(values)) <= MAX_GROUPS]
    group = max(groups, key=lambda steps: len(seen[str][steps]), default=most_varied(str))
    roles = {"number": most_varied(Decimal), "text": most_varied(str), "group": group}
    columns = {role: Column(steps, []) for role, steps in roles.items() if steps}
    for line in lines:
        record = parse(line.decode())
        for column in columns.values():
            column.values.append(values_at(record, column.steps))
    return columns

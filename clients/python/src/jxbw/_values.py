"""Python values as JSON text and back, with every digit kept."""

from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any

import simplejson

from .v1 import search_pb2


class Raw(simplejson.RawJSON):
    """JSON text that is sent as it is, wherever a value may stand."""


@dataclass(frozen=True)
class Pattern:
    """A pattern with options. Any other value stands for itself with neither option."""

    value: Any
    _: KW_ONLY
    root: bool = False
    """Match the record itself only, not the values inside it."""
    extended: bool = False
    """Read keys that start with `$` as operators."""


def pattern_message(pattern: Any) -> search_pb2.Pattern:
    if not isinstance(pattern, Pattern):
        pattern = Pattern(pattern)
    return search_pb2.Pattern(json=encode(pattern.value), root=pattern.root, extended=pattern.extended)


def _integer(text: str) -> int | Decimal:
    try:
        return int(text)
    except ValueError:  # Python limits the digits that it converts.
        return Decimal(text)


_ENCODER = simplejson.JSONEncoder(ensure_ascii=False, allow_nan=True, separators=(",", ":"))
_DECODER = simplejson.JSONDecoder(parse_float=Decimal, parse_int=_integer, allow_nan=True)


def encode(value: Any) -> str:
    # UTF-8 has no lone surrogates, and Python's escape for one is also JSON's.
    return _ENCODER.encode(value).encode(errors="backslashreplace").decode()


def decode(text: str) -> Any:
    return _DECODER.decode(text)

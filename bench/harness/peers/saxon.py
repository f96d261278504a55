"""Saxon-HE, on the corpus as one XML document, with each pattern compiled to XQuery.

Every JSON value is an element, named for its key, with its label in the attribute `v`.
"""

import json
import time
from decimal import Context, Decimal
from pathlib import Path
from typing import Any

from saxonche import PySaxonProcessor

from ..process import Json

parse = json.JSONDecoder(parse_int=Decimal, parse_float=Decimal).decode
EXACT = Context(prec=10_000)
# What XML and XQuery would read as markup. A JSON text has no backslash before these.
PLAIN = str.maketrans({"<": r"\l", "&": r"\a", "'": r"\q"})


def label(value: Any) -> str:
    if isinstance(value, dict):
        return "{}"
    if isinstance(value, list):
        return "[]"
    return (
        str(value.normalize(EXACT) or 0) if isinstance(value, Decimal) else json.dumps(value).translate(PLAIN)
    )


class Saxon:
    def __init__(self, corpus: str) -> None:
        self.names: dict[str, str] = {}
        with Path(corpus).open(encoding="utf-8", newline="\n") as file:
            records = enumerate((parse(line) for line in file if line.strip()), 1)
            xml = "".join(f"<r id='{number}'>{self.element('e', record)}</r>" for number, record in records)
        self.processor = PySaxonProcessor(license=False)
        began = time.perf_counter()
        self.document = self.processor.parse_xml(xml_text=f"<c>{xml}</c>")
        self.setup_seconds = time.perf_counter() - began

    def name(self, key: str) -> str:
        return self.names.setdefault(key, f"k{len(self.names)}")

    def element(self, name: str, value: Any) -> str:
        inside = ""
        if isinstance(value, dict):
            inside = "".join(self.element(self.name(key), member) for key, member in value.items())
        elif isinstance(value, list):
            inside = "".join(self.element("e", element) for element in value)
        return f"<{name} v='{label(value)}'>{inside}</{name}>"

    def condition(self, pattern: Any) -> str:
        """An XPath predicate: the pattern matches with its root on the context element."""
        if isinstance(pattern, dict) and pattern:
            return " and ".join(
                f"{self.name(key)}[{self.condition(value)}]" for key, value in pattern.items()
            )
        if isinstance(pattern, list) and pattern:
            return "/following-sibling::".join(f"e[{self.condition(element)}][1]" for element in pattern)
        return f"@v eq '{label(pattern)}'"

    def ask(self, query: Json) -> list[int]:
        pattern = parse(query["pattern"])
        start = "descendant::*"
        if isinstance(pattern, dict) and pattern:
            # Saxon finds elements fastest by name.
            start = f"descendant::{self.name(next(iter(pattern)))}/parent::*"
        xquery = self.processor.new_xquery_processor()
        xquery.set_context(xdm_item=self.document)
        text = f"string-join(/c/r[{start}[{self.condition(pattern)}]]/@id, ' ')"
        found = xquery.run_query_to_value(query_text=text)
        return [int(number) for number in found.head.string_value.split()]

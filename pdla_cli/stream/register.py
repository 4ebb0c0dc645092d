"""Which line each of a stream's requests came on. The solver knows a request only by its number."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from .requests import size_of


class LineOfOrder(NamedTuple):
    id: Any
    number: int  # of the line's answer
    entry: int | None = None  # its place in a batch

    def fields(self) -> dict[str, Any]:
        """Return how an answer refers to the request."""
        return {"id": self.id, "number": self.number} | ({} if self.entry is None else {"entry": self.entry})


def lines_of(identifier: Any, number: int, stored: dict[str, Any]) -> list[LineOfOrder]:
    """Return the line of each request on a line."""
    if "batch" in stored:
        return [LineOfOrder(identifier, number, entry) for entry in range(size_of(stored))]
    return [LineOfOrder(identifier, number)] * size_of(stored)


def all_lines(entries: Iterable[tuple[str, str]]) -> list[LineOfOrder]:
    """Return the line of each request, given the journal's requests and answers from its start."""
    return [
        line
        for number, (asked, told) in enumerate(entries)
        for line in lines_of(json.loads(told)["id"], number, json.loads(asked))
    ]

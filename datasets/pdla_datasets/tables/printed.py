"""Edges as Python prints them: `a b {'weight': 9}`, `('a', 'b', 9)`, or a whole list of those."""

import re
from collections.abc import Iterable, Iterator

from pdla_datasets.text.origin import Grid
from pdla_datasets.text.source import Row, Source

from .parsing import BRACKETED
from .table import Table

MOST_ATTRIBUTES = 50
TEXT = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
ITEM = re.compile(rf"(?:{TEXT}|{BRACKETED}|[^,])++")


def _items(bracketed: str) -> list[str]:
    return [item for item in map(str.strip, ITEM.findall(bracketed[1:-1])) if item]


def _plain(item: str) -> str:
    item = re.sub(r"^(?:np|numpy)\.\w++\((.*)\)$", r"\1", item.strip())
    return item[1:-1] if len(item) > 1 and item[0] == item[-1] in "'\"" else item


def _tuple(text: str) -> list[str]:
    return [_plain(item) if k < 2 else item for k, item in enumerate(_items(text))]


def printed_list(cell: str) -> list[str] | None:
    """Return the labels in a cell such as `['a', 'b']`."""
    return list(map(_plain, _items(cell))) if cell[:1] + cell[-1:] in ("[]", "{}") else None


def printed_rows(source: Source) -> Iterator[Row] | None:
    """Return the rows, if the file is a list of tuples or has one on each line."""
    text = source.text
    if re.match(r"\s*+\[\s*+\(", text) and text.rstrip().endswith("]"):
        return ((1, _tuple(item)) for item in _items(text.strip().replace("\n", " ")))
    first = next(source.rows(("#",)), (1, []))[0]
    if re.fullmatch(rf"(?=\(){BRACKETED},?", source.line(first)[:10_000]):
        lines = ((line, text.strip().rstrip(",")) for line, text in source.lines(first - 1))
        return (
            (line, _tuple(text) if text.endswith(")") else [text])
            for line, text in lines
            if text and text[0] != "#"
        )
    return None


def has_dicts(table: Table) -> bool:
    return any(cells[-1].startswith("{") and cells[-1].endswith("}") for _, cells in table.sample)


def by_attribute(source: Source, rows: Iterable[Row]) -> Table:
    """Return the edges, with a column for each attribute."""
    names = dict[str, int]()
    found = []
    for line, cells in rows:
        if not 2 <= len(cells) <= 4 or (len(cells) == 4 and not cells[3].startswith("{")):
            source.fail(line, "expected two vertices, and then perhaps a cost or a dict")
        extra = cells[-1] if len(cells) > 2 else "{}"
        pairs = (
            [item.partition(":")[::2] for item in _items(extra)] if extra[:1] == "{" else [("weight", extra)]
        )
        values = {names.setdefault(_plain(name), len(names)): _plain(value) for name, value in pairs}
        if len(names) > MOST_ATTRIBUTES:
            source.fail(line, f"the edges have more than the limit of {MOST_ATTRIBUTES} attributes")
        found.append((line, [*cells[:2], *(values.get(k, "") for k in range(len(names)))]))
    if list(names) == ["weight"]:
        source.notes.append("read the third column as the edges' costs")
    return Table(source, grid=Grid.of(["source", "target", *names], found))

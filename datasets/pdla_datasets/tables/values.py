"""Turn a table's columns of text into labels and costs, a block at a time."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import show
from pdla_core.inputs.integers import Integers
from pdla_datasets.text.amounts import are_amounts, is_money, read_amounts, without_unit
from pdla_datasets.text.source import label_of, numbers_in
from pdla_graphs.names import columns_named

from .table import Table

INTEGERS = re.compile(r"(?:(?:0|[1-9]\d{0,17}+)\n)*+", re.ASCII)
NUMBERS = re.compile(r"(?:\d++\.?+\d*+(?:[eE][+-]?\d++)?+\n)*+", re.ASCII)


def column_named(table: Table, name: Any, flag: str) -> int:
    """Return the column of this name, or of this number, counted from 1."""
    if len(found := columns_named(name, table.header)) > 1:
        table.source.ask(
            None, f"{flag} may mean {' or '.join(show(table.header[k]) for k in found)}; name one"
        )
    if found:
        return found[0]
    numbers = [str(k + 1) for k in range(table.width + len(table.aside)) if k not in table.aside.values()]
    if str(name) in numbers:
        return numbers.index(str(name))
    known = f"the header is {show(table.header)}" if table.header else f"number it from 1 to {table.width}"
    table.source.fail(None, f"no column is named {show(name)}, as {flag} asks; {known}")


class Numbering:
    """Numbers labels in the order that they first appear. Integers need no table, which saves most memory."""

    def __init__(self) -> None:
        self._texts = defaultdict[str, int](count(-1, -1).__next__)
        self.respelt: Any = None  # a label that stood in two spellings, such as 7 and 7.0
        self._codes: list[Array] = [np.empty(0, np.int64)]

    def add(self, tails: list[str], heads: list[str]) -> None:
        cells = tails + heads
        cells[::2] = tails
        cells[1::2] = heads
        if INTEGERS.fullmatch(joined := "\n".join(cells) + "\n"):
            self._codes.append(numbers_in(joined, np.int64))
        else:
            self._codes.append(np.fromiter(map(self._texts.__getitem__, cells), np.int64, len(cells)))

    def finish(self) -> tuple[Sequence[Any], Array]:
        codes = np.concatenate(self._codes)
        others = defaultdict[Any, int](count(-1, -1).__next__)
        self._codes.clear()
        if self._texts:
            labels = map(label_of, self._texts)
            mended = np.fromiter((v if type(v) is int and v >= 0 else others[v] for v in labels), np.int64)
            if len(twice := np.flatnonzero(np.diff(ordered := np.sort(mended)) == 0)):
                self.respelt = [list(self._texts)[k] for k in np.flatnonzero(mended == ordered[twice[0]])]
            self._texts.clear()
            codes[codes < 0] = mended[-1 - codes[codes < 0]]
        codes += len(others)
        if (top := int(codes.max(initial=0)) + 1) > 2 * len(codes):
            values, codes = np.unique(codes, return_inverse=True)
        else:
            values = np.arange(top)
        first = np.full(len(values), len(codes), np.int32)
        np.minimum.at(first, codes, np.arange(len(codes), dtype=np.int32))
        order = np.argsort(first)[: np.count_nonzero(first < len(codes))]
        first[order] = np.arange(len(order))
        names = list(others)
        found = Integers(values[order] - len(others))
        nodes = [v if v >= 0 else names[-1 - v] for v in found] if names else found
        return nodes, first[codes].reshape(-1, 2)


def plain_number(table: Table, line: int, cell: str) -> str:
    """Return the cell's number with a decimal point and no grouping.

    What is no number comes back as it is.
    """
    return cell if table.grid and "," not in cell else table.notation.plain(line, cell)


def amounts_in(table: Table, lines: Sequence[int], cells: list[str], what: str = "the cost") -> Array:
    source = table.source
    joined = "\n".join(cells) + "\n"
    points_are_decimal = table.layout.separator == "," or (
        table.layout.separator != ";" and "," not in source.text
    )
    if (points_are_decimal or "." not in joined) and NUMBERS.fullmatch(joined):
        values = numbers_in(joined)
        if are_amounts(values):
            return values
    if cells and all(map(is_money, cells)):
        return read_amounts(source, lines.__getitem__, cells, what, notation=table.notation)
    pairs = zip(lines, without_unit(cells), strict=True)
    return np.array([source.amount(line, plain_number(table, line, cell), what) for line, cell in pairs])

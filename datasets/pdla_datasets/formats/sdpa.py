"""SDPA's sparse format: minimise c·x subject to Σ x_j F_j ⪰ F_0, with block-diagonal matrices."""

import re
from collections.abc import Iterator
from itertools import accumulate
from math import inf

import numpy as np
from scipy import sparse

from pdla_core import InputError
from pdla_core.inputs.checks import LARGEST, show
from pdla_core.sdp.matrices import read_psd
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import Row, Source
from pdla_graphs.columns import NUMBER

LARGEST_DIMENSION = 10_000  # The solvers keep some dense matrices of this size, of 800 MB each.
UNFIT = "so this is not a covering SDP"
Entries = dict[tuple[int, int], dict[int, float]]  # for each place in the upper triangle, each matrix's value


def _numbers(source: Source) -> Iterator[Row]:
    """Return each line's leading numbers. Brackets and commas are spaces, and a remark may follow."""
    for line, text in source.lines():
        if text.strip() and text.lstrip()[0] not in '"*':
            words = re.sub(r"[,(){}]", " ", text).replace("=", " = ").split()
            yield line, words[: next((k for k, word in enumerate(words) if not NUMBER.fullmatch(word)), None)]


def _take(source: Source, rows: Iterator[Row], count: int, what: str) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = []
    while len(found) < count:
        line, words = next(rows, (source.last_line, None))
        if words is None or len(found) + len(words) > count:
            source.fail(line, f"expected {count} numbers for {what}; is the file cut short?")
        found += [(line, word) for word in words]
    return found


def _entries(source: Source, rows: Iterator[Row], count: int, sizes: list[int]) -> Entries:
    entries: Entries = {}
    starts = [0, *accumulate(map(abs, sizes))]
    for line, words in rows:
        if len(words) != 5 or abs(float(words[4])) > LARGEST:
            source.fail(line, "expected a matrix, a block, a row, a column and a finite value")
        matrix = source.whole(line, words[0], "the matrix", 0, count)
        block = source.whole(line, words[1], "the block", 1, len(sizes)) - 1
        i, j = sorted(source.whole(line, word, "the index", 1, abs(sizes[block])) for word in words[2:4])
        if sizes[block] < 0 and i != j:
            source.fail(line, f"block {block + 1} is diagonal, but this entry is not on its diagonal")
        values = entries.setdefault((starts[block] + i - 1, starts[block] + j - 1), {})
        if values.setdefault(matrix, float(words[4])) != float(words[4]):
            source.fail(line, "this entry was already given, with another value")
    kept = {place: {k: v for k, v in values.items() if v} for place, values in entries.items()}
    return {place: values for place, values in kept.items() if values}


def _take_bounds(entries: Entries, count: int) -> tuple[list[float], set[int]]:
    """Remove entries that only bound a variable. Returns the upper bounds, and who cannot be negative."""
    upper = [inf] * count
    signed = set()
    coupled = {k for i, j in entries if i != j for k in (i, j)}
    for (i, j), values in list(entries.items()):
        own = [k for k in values if k]
        demand = values.get(0, 0.0)
        if i == j and len(own) == 1:
            coef = values[own[0]]
            signed |= {own[0]} if coef > 0 and demand >= 0 else set()
            if i not in coupled and demand <= 0:
                upper[own[0] - 1] = min(upper[own[0] - 1], abs(demand / coef) if coef < 0 else inf)
                del entries[i, j]
    return upper, signed


def read_sdpa(source: Source) -> Instance:
    rows = _numbers(source)
    count, blocks = (source.size(*_take(source, rows, 1, what)[0], what) for what in ("variables", "blocks"))
    sizes = [
        source.size(line, word.lstrip("+-"), "rows") * (-1 if word[0] == "-" else 1)
        for line, word in _take(source, rows, blocks, "the blocks' sizes")
    ]
    costs = {}
    for j, (line, word) in enumerate(_take(source, rows, count, "the costs"), 1):
        if float(word) < 0:
            source.fail(line, f"the cost of variable {j} is {show(word)}, {UNFIT}")
        costs[j] = source.amount(line, word, f"the cost of variable {j}")
    entries = _entries(source, rows, count, sizes)
    if not any(count in values for values in entries.values()) or not count:
        source.fail(source.last_line, "the last variable's matrix has no entry; is the file cut short?")
    upper, signed = _take_bounds(entries, count)
    index = {k: at for at, k in enumerate(sorted({k for place in entries for k in place}))}
    if len(index) > LARGEST_DIMENSION:
        source.fail(None, f"the matrices have {len(index):,} rows, over the limit of {LARGEST_DIMENSION:,}")
    triples: list[list[tuple[int, int, float]]] = [[] for _ in range(count + 1)]
    for (i, j), values in entries.items():
        for k, value in values.items():
            triples[k] += {(index[i], index[j], value), (index[j], index[i], value)}
    matrices = []
    for k, own in enumerate(triples):
        i, j, data = np.array(sorted(own)).reshape(-1, 3).T
        matrices.append(
            sparse.coo_array((data, (i.astype(int), j.astype(int))), shape=(max(len(index), 1),) * 2)
        )
        try:
            read_psd(matrices[-1], f"matrix {k}", None)
        except InputError as error:
            source.fail(None, f"{error}, {UNFIT}")
    if len(signed) < count:
        source.notes.append(
            "as in any covering SDP x is at least 0, though the file does not say so of all of it"
        )
    boxes = upper if min(upper) < inf else None
    return Instance("covering_sdp", matrices[:1], costs=costs, matrices=matrices[1:], upper=boxes)

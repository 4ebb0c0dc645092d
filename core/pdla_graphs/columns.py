"""Choose the columns of a table of edges, from their names and from a sample of their cells as text."""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import Any

from pdla_core.inputs.checks import show

from .names import (
    CLIENT,
    DURATIONS,
    PLACES,
    PORTS,
    SUPPLIES,
    cannot_be_a_cost,
    client_columns,
    compact,
    cost_rank,
    is_serial,
    named_ends,
    names_a_supply,
    words,
)

NUMBER = re.compile(r"[+-]?(\d++\.?+\d*+|\.\d++)([eE][+-]?\d++)?", re.ASCII)
SHAPES = "POINT|LINESTRING|POLYGON|CIRCULARSTRING|(COMPOUND)?CURVE(POLYGON)?|SURFACE|GEOMETRYCOLLECTION"
GEOMETRY = re.compile(rf"(SRID=\d+;)?(MULTI)?({SHAPES}) ?[ZM]* ?\(", re.IGNORECASE)
MEASURES = SUPPLIES | DURATIONS | PLACES
LINKS = {"name", "label", "road", "street", "line", "link", "edge", "arc", "pipe", "cable", "segment", "id"}
OF_NODES = {"weight", "node", "vertex"}
INTERFACE = re.compile(
    r"[a-z][a-z-]{0,24} ?\d+([/:]\d+)+(\.\d+)?|(eth|ethernet|swp|ens|port) ?\d+", re.IGNORECASE
)
PRESENT = {"1", "1.0", "x", "true", "yes", "✓"}
Cells = list[str]


class Doubt(Exception):
    """More than one reading is possible. Whoever catches it adds the option that settles it."""


class NoCost(Doubt):
    """The only numbers are plainly something else, so all costs are 1. The user is told."""


def is_tick(cell: str) -> bool:
    return cell.lower() in PRESENT or cell.lower() in ("", "false", "no")


def value_of(cell: str) -> float | None:
    return float(plain) if NUMBER.fullmatch(plain := cell.replace(",", ".")) else None


def is_number(cell: str) -> bool:
    return value_of(cell) is not None


def _values(cells: Cells) -> list[float]:
    return [value for value in map(value_of, cells) if value is not None]


def is_numeric(cells: Cells) -> bool:
    return 2 * len(_values(cells)) > len(cells)


def _is_whole(cells: Cells) -> bool:
    """Say whether the cells are whole numbers, or codes such as 0101.01."""
    return all(value.is_integer() for value in _values(cells)) or any(
        re.match(r"0\d", cell) for cell in cells
    )


def _counts_rows(cells: Cells) -> bool:
    values = _values(cells)
    return len(values) == len(cells) > 1 and values == [values[0] + i for i in range(len(values))]


def _is_key(cells: Cells) -> bool:
    return len(set(cells)) == len(cells)


def _overlap(a: Cells, b: Cells) -> float:
    return len(set(a) & set(b)) / len({*a, *b})


def _loops(a: Cells, b: Cells) -> bool:
    return any(u == v for u, v in zip(a, b, strict=True))


def holds_ports(cells: Cells) -> bool:
    """Say whether most are like `Gi0/1` or `eth0`."""
    return 2 * sum(bool(INTERFACE.fullmatch(cell)) for cell in cells[:50]) > len(cells[:50])


def _stands_between_the_ends(a: Cells, b: Cells, c: Cells) -> bool:
    """Say whether the middle of three unnamed columns is an arrow, a port or a kind of link.

    Raises `Doubt`.
    """
    if holds_ports(b) and not (holds_ports(a) or holds_ports(c) or is_numeric(c)):
        return True
    kinds = set(b)
    if _values(b) or kinds.intersection(a) or kinds.intersection(c) or not all(c):
        return False
    if all(re.fullmatch(r"[-=<>|~→↔]+", kind) for kind in kinds):
        return True
    if len(b) < 2 or 2 * len(kinds) > min(len(b), len({*a, *c})) or is_numeric(a) != is_numeric(c):
        return False
    if _overlap(a, c) and not is_numeric(c):
        return True
    if len(kinds) == 1 and (_overlap(a, c) or (not is_numeric(c) and 2 * len(set(c)) > len(set(a)) > 1)):
        raise Doubt("the ends may be the columns 1 and 2, or 1 and 3")
    return False


def find_ends(names: list[Any], columns: list[Cells]) -> tuple[int, int]:
    """Choose the columns of the two ends, and check the choice against the cells. Raises `Doubt`.

    `names` is empty if the table has no header.
    """
    ends = _likely_ends(names, columns)
    for k in ends if names else ():
        if holds_ports(columns[k]) and PORTS.intersection(words(names[k])) and len(columns) > 2:
            raise Doubt(f"{show(names[k])} holds ports, and it is not clear which columns hold their devices")
    is_one_edge = all(len(set(columns[k])) == 1 < len(columns[k]) for k in ends)
    if is_one_edge and not names and len(columns) > 4:
        raise Doubt(
            f"the columns {ends[0] + 1} and {ends[1] + 1} are the same in every row, so they are no ends"
        )
    return ends


def _likely_ends(names: list[Any], columns: list[Cells]) -> tuple[int, int]:
    def doubt(*pairs: tuple[int, ...]) -> Doubt:
        spelt = [" and ".join(show(names[k]) if names else str(k + 1) for k in pair) for pair in pairs]
        return Doubt(f"the ends may be the columns {spelt[0]}, or {spelt[1]}")

    if not names:
        if len(columns) < 3:
            return 0, 1
        a, b, c = columns[:3]
        if _stands_between_the_ends(a, b, c):
            return 0, 2
        if is_numeric(a) and not (is_numeric(b) or is_numeric(c)):
            return (1, 2) if _overlap(b, c) or _counts_rows(a) or not _is_whole(a) else (0, 1)
        alike = is_numeric(c) and _is_whole(c) and not _loops(b, c)
        if len(a) > 2 and _counts_rows(a) and alike and 0.4 <= _overlap(b, c) > _overlap(a, b):
            if len(columns) == 3 and _overlap(a, b) and not _loops(a, b):
                raise doubt((0, 1), (1, 2))
            return 1, 2
        return 0, 1
    if named := named_ends(names):
        (rank, *best), *others = named
        sizes = [len({*columns[a], *columns[b]}) for _, a, b in named]
        plain = rank == 0 and len(words(names[best[0]])) == 1 and _overlap(*(columns[k] for k in best))
        for (other_rank, *other), size in zip(others, sizes[1:], strict=True):
            if not plain and other_rank <= max(rank, 1) and not {*other} & {*best} and size != sizes[0]:
                raise doubt(tuple(best), tuple(other))
        return best[0], best[1]
    keys = list(map(compact, names))
    parents = [k for k, key in enumerate(keys) if re.fullmatch("parent(tax)?(id)?", key)]
    own_ids = [k for k, key in enumerate(keys) if re.fullmatch("(tax|node)?id", key)]
    if parents and own_ids and _overlap(columns[parents[0]], columns[own_ids[0]]):
        return min(parents[0], own_ids[0]), max(parents[0], own_ids[0])
    able = [k for k, cells in enumerate(columns[:30]) if cost_rank(names[k]) is None and _is_whole(cells)]
    able = [k for k in able if any(columns[k]) and words(names[k]) not in ([], ["unnamed", "0"])]
    able = [k for k in able if not (MEASURES.intersection(words(names[k])) and is_numeric(columns[k]))]
    able = [k for k in able if not GEOMETRY.match(columns[k][0])]
    serials = [k for k in able if is_serial(names[k]) and _is_key(columns[k])]
    able = [k for k in able if k not in serials[: max(len(able) - 2, 0)]]
    if len(able) < 2:
        raise Doubt(f"the header {show(names)} does not name a source and a target")
    if (
        any(CLIENT.fullmatch(compact(name)) for name in names)
        and sum(map(is_numeric, columns)) > 1
        and not client_columns(names)
    ):
        raise Doubt(
            "this may be clients by sites, which --format clients reads if the first column names them"
        )
    texts = [k for k in able if not is_numeric(columns[k])]
    if len(texts) == 2 and (
        _overlap(*(columns[k] for k in texts)) or able[:2] == texts or _is_key(columns[able[0]])
    ):
        return texts[0], texts[1]
    if texts == able[:1] == [0] and len(able) > 2 and _is_key(columns[0]) and not {*words(names[0])} & LINKS:
        raise Doubt(
            f"{show(names[0])} may name edges between two of the other columns, or clients (--format clients)"
        )
    shared = {(a, b): _overlap(columns[a], columns[b]) for a, b in combinations(able, 2)}
    first = (able[0], able[1])
    top = sorted(shared, key=lambda pair: -shared[pair])
    if len(able) > 2 and not shared[top[0]]:
        raise doubt(first, top[1])
    if len(able) == 2 or (shared[first] >= shared[top[0]] / 2 and not _counts_rows(columns[able[0]])):
        return first
    if shared[top[1]] < shared[top[0]] / 2 or (top[0] == first and shared[first]):
        return top[0]
    raise doubt(top[0], top[1])


def _could_be_costs(name: Any, cells: Cells) -> bool:
    values = _values(cells)
    codes = min(values, default=0) < 0 and set(values) <= {-1, 0, 1, 2}  # signs, or CAIDA's relationships
    stamps = min(values, default=0) >= 3e8 and _is_whole(cells)  # seconds since 1970
    return is_numeric(cells) and any(values) and not (codes or stamps or cannot_be_a_cost(name))


def find_cost(columns: Mapping[Any, Cells], unnamed_too: bool = True) -> Any:
    """Return the column that holds the edges' costs, or None if none could.

    `unnamed_too` takes the only numeric column even if its name says nothing.
    """
    ranks = {name: rank for name in columns if (rank := cost_rank(name)) is not None}
    ranks = {
        name: rank for name, rank in ranks.items() if not rank[1] or re.search(r"\d", "".join(columns[name]))
    }
    if ranks:
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
        if set(_values(columns[best[0]])) == {1}:  # Gephi and others write a weight of 1 where there is none.
            best += [name for name in ranks if set(_values(columns[name])) - {1}]
        elif not ranks[best[0]][1] and ranks[best[0]][0] < 2:
            best = best[:1]
        if any(columns[name] != columns[best[0]] for name in best):
            raise Doubt(f"the costs may be {' or '.join(map(show, best[:6]))}")
        return best[0]
    able = [name for name, cells in columns.items() if _could_be_costs(name, cells)]
    likely = [name for name in able if not names_a_supply(name) and min(_values(columns[name])) >= 0]
    if len(likely) == 1 and (unnamed_too or DURATIONS.intersection(words(likely[0]))):
        return likely[0]
    if (
        able
        and not any(DURATIONS.intersection(words(name)) for name in able)
        and (not unnamed_too or all(names_a_supply(name) for name in able))
    ):
        raise NoCost(f"{show(able[0])} is not named as a cost")
    if able:
        raise Doubt(f"the costs may be {' or '.join(map(show, able[:6]))}, or all 1")
    return None


def find_node_cost(names: Any) -> Any:
    """Nodes have many numbers that are no costs, so only the name counts."""
    ranks = {name: rank for name in names if (rank := cost_rank(name)) is not None and rank[0] < 2}
    ranks = {
        name: rank
        for name, rank in ranks.items()
        if "weight" not in words(name) or {*words(name)} <= OF_NODES
    }
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise Doubt(f"the vertices' costs may be {' or '.join(map(show, best[:6]))}")
    return best[0] if best else None


def sample_of(values: Any) -> Cells:
    return ["" if value is None else str(value) for value in values[:1000]]


def truth_of(value: Any) -> bool | None:
    """Return a flag as people write it. A blank is false, and anything unclear is None."""
    text = str(value).strip().lower()
    if text in ("1", "1.0", "true", "yes", "y", "t", "x"):
        return True
    return False if text in ("0", "0.0", "false", "no", "n", "f", "", "-", "none", "nan", "<na>") else None

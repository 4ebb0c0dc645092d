"""Recognise a file's format from its content, and read it."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import choice
from pdla_datasets.text.origin import Ambiguous
from pdla_datasets.text.source import Source
from pdla_graphs.columns import NUMBER
from pdla_graphs.names import membership_columns, named_ends

from .adjacency_lists import read_adjacency_list
from .dimacs import read_dimacs
from .draft import Draft, GraphDraft
from .gexf import read_gexf
from .gml import read_gml
from .graphml import read_graphml
from .matrix_market import read_matrix_market
from .metis import read_metis
from .models import read_model
from .newick import read_newick
from .node_link import read_node_link
from .orlib import read_cap, read_rail, read_scp
from .pajek import read_pajek
from .sdpa import read_sdpa
from .signatures import signed_format
from .stp import read_stp
from .tabular import KINDS, read_table
from .tntp import read_tntp

READERS: dict[str, Callable[[Source], Draft]] = {
    "scp": read_scp,
    "rail": read_rail,
    "cap": read_cap,
    "stp": read_stp,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "mtx": read_matrix_market,
    "gml": read_gml,
    "graphml": read_graphml,
    "gexf": read_gexf,
    "node-link": read_node_link,
    "pajek": read_pajek,
    "adjlist": read_adjacency_list,
    "newick": read_newick,
    "tntp": read_tntp,
    "sdpa": read_sdpa,
    "mps": partial(read_model, suffix="mps"),
    "lp": partial(read_model, suffix="lp"),
}
TABLE = "table"  # of any kind
SYNONYMS = dict.fromkeys(("snap", "edgelist", "csv", "tsv"), "edges") | {
    "pace": "dimacs",
    "json": "node-link",
}
SYNONYMS |= dict.fromkeys(("xlsx", "parquet"), TABLE)
WITH_NAMED_COSTS = (TABLE, "edges", "membership", "clients", "gml", "graphml", "gexf", "node-link", "tntp")


def _read_as(source: Source, name: str) -> tuple[str, Draft]:
    if source.options.weight is not None and not source.options.unit_costs and name not in WITH_NAMED_COSTS:
        source.fail(None, f"{name} files have no named costs for 'weight' to choose from")
    if name == "incidence" and not source.grid and signed_format(source) == "mtx":
        return name, read_matrix_market(source, as_incidence=True)
    if name == TABLE or name in KINDS:
        return read_table(source, None if name == TABLE else name)
    return name, READERS[name](source)


def _starts_with_headings(source: Source) -> bool:
    """Then no label further down can be taken for another format's signature."""
    first = source.text[:2000].lstrip().partition("\n")[0]
    if first[:1] in "<{[(%#*" or not re.fullmatch(r"[\w ,;|\t\"().-]+", first):
        return False
    names = re.split(r"[,;|\t]", first)
    return bool(membership_columns(names)) or any(rank == 0 for rank, *_ in named_ends(names))


def read(source: Source, format: str | None) -> tuple[str, Draft]:
    if format is not None:
        choice(format, [*KINDS, *READERS, *SYNONYMS, "map"], "format")
        return _read_as(source, SYNONYMS.get(format, format))
    options = source.options
    if source.grid or _starts_with_headings(source):
        return _read_as(source, TABLE)
    if signed := signed_format(source):
        try:
            return _read_as(source, signed)
        except InputError as error:  # A label in brackets looks like the start of these.
            loose = source.text.lstrip()[:1] in "[(" and "--" not in str(error)
            raise (
                InputError(f"{error}; if it is a list of edges, pass --format edges") if loose else error
            ) from None
    if (options.header, options.separator, options.source, options.comment) != (None,) * 4:
        return _read_as(source, TABLE)
    candidates = _candidates(source)
    errors = {}
    for name in candidates:
        notes = len(source.notes)
        reading = dict(source.reading)
        try:
            found = _read_as(source, name)
        except Ambiguous:
            raise
        except InputError as error:
            errors[name] = error
            del source.notes[notes:]
            source.reading = dict(reading)
            source.columns = ""
        else:
            _check_rivals(source, *found)
            return found
    if len(errors) == 1:
        raise errors[candidates[0]]
    likeliest = TABLE if candidates[0] == "metis" and candidates[1] == TABLE else candidates[0]
    name = "edges" if likeliest == TABLE else likeliest
    raise InputError(f"{errors[likeliest]} (read as {name}; name the format if that is wrong)")


def _check_rivals(source: Source, name: str, draft: Draft) -> None:
    """A small file of numbers can be valid twice over. Loops or repeats make the edge list no safe guess."""
    odd = (
        isinstance(draft, GraphDraft)
        and name == "edges"
        and len(draft.ends) < 2000
        and (draft.distinct < len(draft.ends) or (draft.ends[:, 0] == draft.ends[:, 1]).any())
    )
    for rival in ("scp", "rail") if odd or name == "cap" else ():
        try:
            other: Any = READERS[rival](source)
        except InputError:
            continue
        cause = f"this is valid as {name} and as OR-Library's {rival}"
        if name == "cap" or (len(other.labels) > 1 and len(other.requests) > 1):
            source.ask(None, f"{cause}; pass --format {name} or --format {rival}")
        source.notes.append(f"{cause}, which --format {rival} would choose")


def _fits_metis(source: Source, header: list[str]) -> bool:
    """Say whether the file has about a line for each node. That is quick, where reading it is not."""
    if not (
        2 <= len(header) <= 4 and all(word.isascii() and word.isdigit() and len(word) < 19 for word in header)
    ):
        return False
    count = int(header[0])
    lines = source.last_line - 1
    if not 0 < count <= lines or not int(header[1]):
        return False
    return lines - sum(1 for _ in re.finditer(r"\n[ \t]*+(?=[%\n])", source.text)) <= count


def _fits_cap(rows: list[list[str]]) -> bool:
    """Say whether a line of two numbers follows for each warehouse, and then a demand."""
    count = int(rows[0][0]) if re.fullmatch(r"\d{1,9}", rows[0][0], re.ASCII) else 0
    return (
        count > 0
        and set(map(len, rows[: count + 1])) == {2}
        and all(len(row) != 2 for row in rows[count + 1 : count + 2])
    )


def _candidates(source: Source) -> list[str]:
    """These formats have no signature. A damaged one must not pass as an edge list, so shape decides that."""
    rows = [words for _, words in islice(source.rows(("%", "#")), 500)]
    if not rows or not all(
        NUMBER.fullmatch(word) or word == "capacity" for words in rows[:2] for word in words
    ):
        return [TABLE]
    hint = re.match(r"(scp|rail|cap)[a-z]*\d|(cap)[a-c]?\.", source.name)
    named = hint[1] or hint[2] if hint else "metis" if source.name.endswith((".graph", ".metis")) else None
    widths = [len(" ".join(words).partition(" #")[0].split()) for words in rows]
    if (
        len(rows) == min(widths[0] + 1, 500) > 3
        and set(widths[1:]) == {widths[0] + 1}
        and rows[1][0] == rows[0][0]
    ):
        return [TABLE]  # a matrix with a blank corner
    width, alike = Counter(widths).most_common(1)[0]
    metis = ["metis"] if named == "metis" or _fits_metis(source, rows[0]) else []
    if (
        2 <= width == widths[0]
        and not (_fits_cap(rows) and 1 in widths)
        and alike >= 0.9 * len(rows)
        and not (named and len(rows) < 3)
    ):
        return [*metis, TABLE, *([named] if named not in (None, "metis") else [])]
    if source.text.lstrip().startswith("#") and not named:
        return [TABLE, "scp", "rail"] if len(set(widths[1:])) == 1 else ["scp", "rail", TABLE]
    if len(rows) > 1 and all(words[1:2] == [str(len(words) - 2)] for words in rows[1:-1] or rows[1:]):
        guess = "rail"
    else:
        guess = "metis" if len(rows[0]) in (3, 4) or source.text.lstrip().startswith("%") else "scp"
    found = list(dict.fromkeys([named or guess, "scp", "rail", "metis"]))
    if _fits_cap(rows):
        found.insert(0 if len(rows) > 3 and not named else len(found), "cap")
    counts = 2 if widths[:2] == [1, 1] else 1  # lines at the top
    under_counts = len(set(widths[counts:])) == 1 and 2 <= widths[-1] <= 5
    if under_counts and "cap" not in found and len(rows) > 2 and not named and guess != "rail":
        return [*metis, TABLE, *(name for name in found if name not in metis)]
    return found + [TABLE] * under_counts

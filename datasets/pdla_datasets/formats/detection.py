"""Recognise a file's format from its content, and read it."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

from pdla_core import InputError
from pdla_core.inputs.checks import choice
from pdla_datasets.text.source import NUMBER, Source

from .dimacs import COMMENTS, read_dimacs
from .draft import Draft
from .edge_lists import read_edge_list
from .markup import read_gml, read_graphml
from .matrix_market import read_matrix_market
from .metis import read_metis
from .orlib import read_rail, read_scp
from .stp import read_stp

READERS: dict[str, Callable[..., Draft]] = {
    "edges": read_edge_list,
    "scp": read_scp,
    "rail": read_rail,
    "stp": read_stp,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "mtx": read_matrix_market,
    "gml": read_gml,
    "graphml": read_graphml,
}
SYNONYMS = {"snap": "edges", "edgelist": "edges", "csv": "edges", "tsv": "edges", "pace": "dimacs"}
WITH_NAMED_COSTS = ("edges", "gml", "graphml")
SIGNATURES = {
    "mtx": r"\A\s*.{0,20}%+ ?matrixmarket\b",
    "graphml": r"\A\s*<(\?xml|graphml|!--|!doctype)",
    "stp": r"\A.*33d32945|^[ \t]*section[ \t]+(graph|comment)[ \t]*$",
    "gml": r"(^|\" )[ \t]*graph\s*\[",
}


def read(source: Source, format: str | None, weight: str | None) -> tuple[str, Draft]:
    if format is not None:
        choice(format, [*READERS, *SYNONYMS], "format")
    candidates = [SYNONYMS.get(format, format)] if format else _candidates(source)
    errors = {}
    for name in candidates:
        notes = len(source.notes)
        try:
            if weight is not None and name not in WITH_NAMED_COSTS:
                source.fail(None, f"{name} files have no named costs for 'weight' to choose from")
            return name, READERS[name](source, *([weight] if name in WITH_NAMED_COSTS else []))
        except InputError as error:
            errors[name] = error
            del source.notes[notes:]
    if len(errors) == 1:
        raise errors[candidates[0]]
    likeliest = "edges" if "edges" in errors else candidates[0]
    raise InputError(f"{errors[likeliest]} (read as {likeliest}; name the format if that is wrong)")


def _candidates(source: Source) -> list[str]:
    head = source.text[:100_000]
    for name, signature in SIGNATURES.items():
        if re.search(signature, head, re.IGNORECASE | re.MULTILINE):
            return [name]
    if re.match(r'\s*(\{\s*"|\[\s*[\[{"\d])', head):
        source.fail(1, "this is JSON, which can hold costs, groups, an order or advice, but not an instance")
    _, words = next(source.rows(COMMENTS), (0, []))
    if len(words) > 3 and words[0] in "pP" and words[1].isalpha() and words[2].isdigit():
        return ["dimacs"]
    if not words and re.match(r"\s*c\s", head) and len({len(w) for _, w in source.rows()}) > 1:
        return ["dimacs"]
    rows = [words for _, words in islice(source.rows(("%", "#")), 2000)]
    if not rows or not all(NUMBER.fullmatch(word) for words in rows[:2] for word in words):
        return ["edges"]
    return _among_bare_numbers(source, rows)


def _among_bare_numbers(source: Source, rows: list[list[str]]) -> list[str]:
    """These formats have no signature. A damaged one must not pass as an edge list, so shape decides that."""
    name = source.path.name.lower().removesuffix(".gz")
    hint = re.match(r"(scp|rail)[a-z]*\d", name)
    named = hint[1] if hint else "metis" if name.endswith((".graph", ".metis")) else None
    width, alike = Counter(map(len, rows)).most_common(1)[0]
    if 2 <= width == len(rows[0]) <= 5 and alike >= 0.9 * len(rows) and not (named and len(rows) < 3):
        return ["metis", "edges"] if len(rows) > 1 and rows[0][0] == str(len(rows) - 1) else ["edges"]
    if source.text.lstrip().startswith("#") and not named:
        return ["scp", "rail", "edges"]
    if len(rows) > 1 and all(words[1:2] == [str(len(words) - 2)] for words in rows[1:-1] or rows[1:]):
        guess = "rail"
    else:
        guess = "metis" if len(rows[0]) in (3, 4) or source.text.lstrip().startswith("%") else "scp"
    return list(dict.fromkeys([named or guess, "scp", "rail", "metis"]))

"""Newick trees. A branch's length is its cost, and the tree's top is the root."""

import re
from collections import Counter
from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source, label_of
from pdla_graphs.columns import NUMBER

from .attributed import made_distinct
from .draft import GraphDraft

TOKEN = re.compile(r"\s++|\[[^][]*+\]|('(?:[^']|'')*+'|[^\s(),:;'\[\]]++|.)")
ROUNDING = 1e-8  # Programs that subtract heights can leave a branch this far below 0.


def read_newick(source: Source) -> GraphDraft:
    parents = [-1]
    names = dict[int, Any]()
    lengths = dict[int, float]()
    v = 0
    last = ""
    line = 1

    def new_node(parent: int) -> int:
        parents.append(parent)
        return len(parents) - 1

    for found in TOKEN.finditer(source.text):
        token = found[1]
        line = line + found[0].count("\n")
        if token is None:
            continue
        if last == ";":
            source.fail(line, "a second tree starts here; the file must hold just one")
        is_word = token not in "(),:;'[]"
        if last == ":":
            is_rounding = NUMBER.fullmatch(token) and -ROUNDING < float(token) < 0
            lengths[v] = 0.0 if is_rounding else source.amount(line, token, "the branch's length")
        elif token == "(" and last in ("", "(", ","):
            v = new_node(v)
        elif token in ",)" and v:
            v = new_node(parents[v]) if token == "," else parents[v]
        elif is_word and v not in lengths and (v not in names or token[0] != "'"):
            word = token[1:-1].replace("''", "'") if token[0] == "'" else token
            names[v] = f"{names[v]} {word}" if v in names else word
        elif not ((token == ":" and v not in lengths) or (token == ";" and not v)):
            source.fail(line, f"{show(token)} is out of place in a Newick tree")
        last = token
    if last != ";":
        source.fail(line, "the tree does not end in ';'; is it cut short?")
    size = len(parents)
    labels = {v: label_of(names.get(v) or f"node#{v}") for v in range(size)}
    nodes = made_distinct(source, labels)
    aliases = [str(name).replace("_", " ") for name in nodes]

    # Inner nodes often carry a support value, which is no name. A tip keeps a name that no other tip has.
    tips = sorted(set(range(size)) - set(parents))
    uses = Counter(labels[v] for v in tips)
    for v in tips:
        if uses[labels[v]] == 1 and nodes[v] != labels[v]:
            aliases[v], nodes[v] = nodes[v], labels[v]
    draft = GraphDraft(nodes, np.column_stack([parents, range(size)])[1:], root=nodes[0])
    draft.node_data["alias"] = aliases
    if (missing := [v for v in range(1, size) if v not in lengths]) and len(missing) < size - 1:
        draft.edge_doubt = source.error(
            None, f"the branch to {show(nodes[missing[0]])} has no length, though others do"
        )
    draft.costs = None if missing else np.array([lengths[v] for v in range(1, size)])
    return draft

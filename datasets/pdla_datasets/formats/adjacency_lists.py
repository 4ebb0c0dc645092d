"""Adjacency lists, as networkx writes them: each line has a node, and then its neighbours."""

import numpy as np

from pdla_datasets.text.source import Source, label_of

from .draft import GraphDraft


def read_adjacency_list(source: Source) -> GraphDraft:
    numbers: dict[object, int] = {}
    ends = []
    for line, words in source.rows(("#",)):
        if any("{" in word for word in words):
            source.fail(
                line, "this is an adjacency list with attributes; save it with write_edgelist instead"
            )
        node, *neighbours = (numbers.setdefault(label_of(word), len(numbers)) for word in words)
        ends += [(node, neighbour) for neighbour in neighbours]
    if not ends:
        source.fail(source.last_line, "the adjacency list has no edges")
    return GraphDraft(list(numbers), np.array(ends, np.int64))

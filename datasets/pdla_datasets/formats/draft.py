"""What a reader finds in a file, before side files and the choice of problem make it an instance."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import Source
from pdla_graphs.array_graph import ArrayGraph
from pdla_graphs.intake import edge_keys, one_way


@dataclass
class GraphDraft:
    nodes: Sequence[Any]
    ends: Array  # places in `nodes`, as listed, with repeats
    costs: Array | None = None
    node_data: dict[Any, Any] = field(default_factory=dict)  # as in a `ArrayGraph`
    groups: list[list[Any]] | None = None
    root: Any = None
    roots: Sequence[Any] = ()  # all of them, if there are several
    crs: Any = None  # of the positions
    penalty: list[float] | None = None  # for each group
    # Why the edges' or the nodes' costs are unknown. That is an error only if they are what is bought.
    edge_doubt: InputError | None = None
    node_doubt: InputError | None = None

    @property
    def distinct(self) -> int:
        keys = np.sort(edge_keys(self.ends, len(self.nodes)))
        return int(np.count_nonzero(np.diff(keys, prepend=-1)))

    @property
    def listed_both_ways(self) -> bool:
        return not one_way(self.ends, len(self.nodes)).any()


Draft = GraphDraft | Instance


def set_cover(costs: dict[Any, float], elements: list[list[Any]]) -> Instance:
    return Instance("set_cover", elements, costs=costs)


class Links:
    """Collects edges between numbered nodes, singly or in runs."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._ends = array("q")
        self._costs = array("d")
        self._lines = array("i")

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, u: str, v: str, cost: float = np.nan) -> None:
        self._ends.extend(self.source.whole(line, word, "the node") for word in (u, v))
        self._costs.append(cost)
        self._lines.append(line)

    def add_run(self, line: int, run: Array) -> None:
        self._ends.frombytes(run[:, :2].astype(np.int64).tobytes())
        self._costs.frombytes((run[:, 2] if run.shape[1] > 2 else np.full(len(run), np.nan)).tobytes())
        self._lines.frombytes(np.arange(line, line + len(run), dtype=np.intc).tobytes())

    @property
    def ends(self) -> Array:
        return np.frombuffer(self._ends, np.int64).reshape(-1, 2)

    @property
    def costs(self) -> Array:
        return np.frombuffer(self._costs)

    def line(self, wrong: Array) -> int:
        """That of the first edge which is flagged."""
        return self._lines[int(wrong.argmax())]

    def check(self, first: int, counts: tuple[int, int], nouns: tuple[str, str] = ("node", "node")) -> None:
        for numbers, count, noun in zip(self.ends.T, counts, nouns, strict=True):
            if (wrong := (numbers < first) | (numbers >= first + count)).any():
                word = str(numbers[wrong.argmax()])
                self.source.whole(self.line(wrong), word, f"the {noun}", first, first + count - 1)

    def draft(self, count: int, first: int = 1) -> GraphDraft:
        self.check(first, (count, count))
        if (missing := np.isnan(self.costs)).any() and not missing.all():
            self.source.fail(self.line(missing), "this edge has no cost, though others do")
        return GraphDraft(
            range(first, first + count),
            self.ends.astype(np.int32) - first,
            None if missing.all() else self.costs,
        )


def bare_graph(draft: GraphDraft) -> ArrayGraph:
    """Without its costs: enough to find nodes, and where they lie."""
    return ArrayGraph(draft.nodes, draft.ends, node_data=draft.node_data)

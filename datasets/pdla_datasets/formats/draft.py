"""What a reader finds in a file, before side files and the choice of problem make it an instance."""

from dataclasses import dataclass, field
from typing import Any

Edge = tuple[Any, Any, float | None]


@dataclass
class GraphDraft:
    nodes: dict[Any, dict[str, Any]] = field(default_factory=dict)  # label → attributes
    edges: list[Edge] = field(default_factory=list)  # as listed, with repeats
    groups: list[list[Any]] | None = None
    root: Any = None

    @classmethod
    def numbered(cls, count: int, first: int = 1) -> "GraphDraft":
        return cls({v: {} for v in range(first, first + count)})


@dataclass
class SetDraft:
    costs: dict[Any, float]
    elements: list[list[Any]]


Draft = GraphDraft | SetDraft


def distinct(edges: list[Edge]) -> int:
    return len({frozenset(edge[:2]) for edge in edges})


def listed_both_ways(edges: list[Edge]) -> bool:
    arcs = {edge[:2] for edge in edges}
    return all((v, u) in arcs for u, v in arcs)

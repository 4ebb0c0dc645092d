"""One problem with its requests, as plain data."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import choice

ON_GRAPHS = ("vertex_cover", "group_steiner", "multicast")
PROBLEMS = (*ON_GRAPHS, "set_cover", "facility_location", "covering_lp", "covering_sdp")


def count_of(requests: Any) -> int:
    """Sparse matrices have no length."""
    return requests.shape[0] if hasattr(requests, "shape") else len(requests)


@dataclass(eq=False, repr=False)
class Instance:
    """The arguments of one solver, under the names that all solvers share.

    `requests` are the edges, groups, clients, elements, rows or demands, in arrival order. Problems on graphs
    have `graph`, a networkx graph with costs under `weight` (for multicast, the trees); the others have
    `costs`. `notes` says what a reader merged, ignored or assumed.
    """

    problem: str
    requests: Any
    _: KW_ONLY
    graph: Any = None
    costs: Any = None
    root: Any = None  # group Steiner's root, or multicast's roots
    upper: Any = None  # covering LP and SDP
    matrices: Any = None  # covering SDP
    name: str = ""
    format: str = ""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        choice(self.problem, PROBLEMS, "problem")
        needed = "graph" if self.problem in ON_GRAPHS else "costs"
        if getattr(self, needed) is None:
            raise InputError(f"a {self.problem} instance needs its {needed}")
        if not hasattr(self.requests, "shape") and not isinstance(self.requests, list):
            self.requests = list(self.requests)

    @property
    def labels(self) -> list[Any]:
        """The things that can be bought."""
        if self.problem == "vertex_cover":
            return list(self.graph)
        if self.problem == "group_steiner":
            return list(self.graph.edges())
        if self.problem == "multicast":
            trees = self.graph.items() if hasattr(self.graph, "items") else enumerate(self.graph)
            return [(key, *edge) for key, tree in trees for edge in tree.edges()]
        return list(self.costs if hasattr(self.costs, "keys") else range(len(self.costs)))

    def __repr__(self) -> str:
        return f"Instance({self.problem!r}, name={self.name!r}, requests={count_of(self.requests)})"

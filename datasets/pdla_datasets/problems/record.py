"""What the readers, the learners and the command know of a problem. None of them asks for its name."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

from pdla_graphs.drawing import plot_costs


class Streaming(NamedTuple):
    key: str  # the field of a line that holds the request
    prices: Callable[[Any], Iterable[tuple[Any, ...]]]  # of an instance: each thing's names, then its cost


class Problem(NamedTuple):
    """Its functions take instances."""

    buys: Literal["vertices", "edges", "edges of trees", "sets", "sites", "amounts"]
    asks: Literal["edges", "groups", "pairs", "places", "elements", "clients", "rows"]  # what a request is
    solver: Any
    offline: Callable[..., Any]
    leading: tuple[str, ...]  # the instance's fields that come before the requests
    growth: Callable[[Any], Any]  # how the engine runs on an instance, for the bounds
    union: Callable[[list[Any]], Any]  # one instance whose solutions suit all the past ones
    pool: Callable[[list[Any]], Any] | None  # the same, if its requests may be sampled at its costs
    named: dict[str, str] = {}  # keyword argument → field
    terms: tuple[str, ...] = ()  # those of TERMS that it takes
    draw: Callable[..., Any] = lambda instance, result, advice, **style: plot_costs(result, **style)
    facts: tuple[str, ...] = ()  # the instance's fields that the command reports
    if_empty: str | None = None  # why a file with no requests is a mistake
    streaming: Streaming | None = None
    takes_forecasts: bool = False

    @property
    def buys_edges(self) -> bool:
        """Of one graph."""
        return self.buys == "edges"

    @property
    def rounds(self) -> bool:
        """Whether its solver can buy whole things, and so takes `rounding` and `seed`."""
        return self.buys != "amounts"

    @property
    def has_links(self) -> bool:
        """Whether a request pays for a link to what serves it, even if it has come before."""
        return self.asks == "clients"

    def identity(self, label: Any) -> Any:
        """Equal for all spellings of one label."""
        return (*label[:-2], frozenset(label[-2:])) if self.buys in ("edges", "edges of trees") else label


TERMS = ("roots", "built", "penalty", "times", "at_risk")  # fields of an instance, and keywords of solvers
PROBLEMS: dict[str, Problem] = {}  # by name. `catalogue` enters ours when the package is imported.

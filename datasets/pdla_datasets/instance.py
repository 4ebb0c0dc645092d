"""One problem with its requests, as plain data."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InputError, Premises
from pdla_core.arguments import (
    ABSENT,
    Built,
    Date,
    Dates,
    Duration,
    Each,
    Given,
    Label,
    Members,
    Shares,
    Values,
)
from pdla_core.arrays import Array
from pdla_core.inputs.checks import choice
from pdla_core.inputs.dates import all_seconds_of
from pdla_core.inputs.terms import PLAIN, read_terms, terms_in_order
from pdla_graphs.array_graph import ArrayGraph, Edges

from .problems.matching import EdgeMatcher, Matcher
from .problems.record import PROBLEMS, TERMS, Problem
from .problems.things import held
from .tariff import Tariff, charges_from


def count_of(requests: Any) -> int:
    """Sparse matrices have no length."""
    return requests.shape[0] if hasattr(requests, "shape") else len(requests)


class _Expanding:
    """A field that may hold arrays. They become a networkx graph, or a list, when it is first read."""

    def __set_name__(self, owner: Any, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None and self.name == "requests":
            raise AttributeError(self.name)  # That tells `dataclass` that there is no default.
        if instance is not None and isinstance(value := held(instance, self.name), ArrayGraph | Edges):
            vars(instance)[self.name] = value.expanded()
        return None if instance is None else held(instance, self.name)

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.name] = value


def problem_of(instance: "Instance") -> Problem:
    return PROBLEMS[instance.problem]


def size_of(instance: "Instance") -> int:
    """Count the things that can be bought."""
    return problem_of(instance).things.count(instance)


def variable_matcher(instance: "Instance") -> Matcher | EdgeMatcher:
    """Return what finds the things that can be bought, as a side file writes them."""
    return problem_of(instance).things.matcher(instance)


def terms_of(instance: "Instance") -> dict[str, Any]:
    """Return the terms of its requests, as a solver's `cover_all` and `cover_batch` take them."""
    return terms_in_order(held(instance, "requests"), vars(instance))


def with_requests(instance: "Instance", requests: Any) -> "Instance":
    other = copy(instance)
    other.requests = requests
    return other


def answered_at_once(instance: "Instance") -> "Instance":
    """Return the instance with no waiting and no limit on the loss, which only the default method knows."""
    other = copy(instance)
    other.wait = other.deadline = other.max_loss = None
    return other


def check_terms(instance: "Instance") -> None:
    for name in TERMS:
        if vars(instance).get(name) is not None and name not in problem_of(instance).terms:
            takers = ", ".join(
                key.replace("_", " ") for key, other in PROBLEMS.items() if name in other.terms
            )
            raise InputError(f"{name} is for {takers}; this is {instance.problem.replace('_', ' ')}")


def part_of(instance: "Instance", kept: Any) -> "Instance":
    """Return the instance with the requests of these numbers, in this order, and with their own terms."""
    requests = held(instance, "requests")
    if isinstance(requests, Edges):
        part = with_requests(instance, Edges(requests.nodes, requests.ends[kept]))
    elif isinstance(requests, list):
        part = with_requests(instance, [requests[i] for i in kept])
    else:
        part = with_requests(instance, (requests.tocsr() if sparse.issparse(requests) else requests)[kept])
    for name, values in read_terms(vars(instance))._asdict().items():
        if np.ndim(values):
            setattr(part, name, values[kept])
    for name in ("dates", "utc_offsets", "points", "charges"):
        if (values := getattr(instance, name)) is not None:
            setattr(part, name, np.asarray(values)[kept])
    if instance.order_columns is not None:
        part.order_columns = {
            name: [cells[i] for i in kept] if isinstance(cells, list) else cells[kept]
            for name, cells in instance.order_columns.items()
        }
    return part


def dates_of(instance: "Instance") -> Array:
    """Return when each request came, in seconds. It is NaN where that is not known."""
    if instance.dates is None:
        return np.full(count_of(held(instance, "requests")), np.nan)
    return all_seconds_of(instance.dates, "the dates", absent=np.nan)


def tariff_of(instance: "Instance") -> Tariff:
    return instance.tariff or Tariff()


def charges_of(instance: "Instance") -> Array:
    """Return a `CHARGE` for each request. With no tariff its revenue is its penalty."""
    if instance.charges is not None:
        return instance.charges
    count = count_of(held(instance, "requests"))
    return charges_from(PLAIN.of(0, count, penalty=instance.penalty).penalty, 0.0)


@dataclass(eq=False, repr=False)
class Instance:
    """The arguments of one solver, under the names that all solvers share.

    `requests` are the edges, groups, pairs, clients, elements, rows or demands, in arrival order. Problems on
    graphs have `graph`, a networkx graph with costs under `weight` (for multicast, the trees); the others
    have `costs`. `notes` says what a reader merged, ignored or assumed.

    >>> Instance("set_cover", [["a", "b"]], costs={"a": 3, "b": 1}).labels
    ['a', 'b']
    """

    problem: str
    requests: _Expanding = _Expanding()
    _: KW_ONLY
    graph: _Expanding = _Expanding()
    costs: Given[Values | None] = ABSENT
    root: Given[Label | Members] = ABSENT  # group Steiner's root, or multicast's roots
    roots: Given[Iterable[Label] | None] = ABSENT  # group Steiner's, if it has several. They overrule `root`.
    built: Given[Built] = ABSENT
    penalty: Given[Each] = ABSENT  # one number, or one for each request
    times: Given[Each] = ABSENT  # the same, for set cover
    at_risk: float | None = None
    wait: Given[Duration] = ABSENT
    deadline: Given[Dates] = ABSENT  # one date, or one for each request
    max_loss: float | None = None
    until: Given[Date | None] = ABSENT  # for orders that have no `premises`, which have their own
    sales_curve: Given[Shares] = ABSENT
    tariff: Given[Tariff | None] = ABSENT  # `load`'s record of how the revenues became the penalties
    charges: Given[Array | None] = ABSENT  # with a tariff, each request's `revenue` and `connection` cost
    order_columns: Given[Mapping[str, Array | list[object]] | None] = (
        ABSENT  # the requests' own, such as their ids
    )
    premises: Given[Premises | None] = ABSENT  # the advice in `pdla_learn`, unless it is given other
    addresses: Given[object] = ABSENT  # `load`'s record of where those are
    currency: str | None = None  # If it is set, even to "", costs are money and penalties are revenues.
    dates: Given[Iterable[Date] | None] = ABSENT  # when each request came, by the clock on the wall
    utc_offsets: Given[Array | None] = ABSENT  # how far that clock was ahead of UTC, if the dates said so
    chart: Given[object] = ABSENT  # `load`'s record of where it lies on the ground
    points: Given[Array | None] = ABSENT  # each point's `xy`, how far it was `moved`, and its `row`
    upper: Given[float | Values | None] = ABSENT  # covering LP and SDP
    matrices: Given[Iterable[object] | None] = ABSENT  # covering SDP
    name: str = ""
    format: str = ""
    notes: list[str] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)  # the arguments of `load` that repeat its guesses
    columns: str = ""  # which it took for what

    def __post_init__(self) -> None:
        choice(self.problem, tuple(PROBLEMS), "problem")
        needed = problem_of(self).things.field
        if held(self, needed) is None:
            raise InputError(f"a {self.problem} instance needs its {needed}")
        check_terms(self)
        requests = held(self, "requests")
        if not hasattr(requests, "shape") and not isinstance(requests, list | Mapping | Edges):
            self.requests = list(requests)

    @property
    def labels(self) -> list[Any]:
        """The things that can be bought."""
        return problem_of(self).things.labels(self)

    def __repr__(self) -> str:
        return f"Instance({self.problem!r}, name={self.name!r}, requests={count_of(held(self, 'requests'))})"

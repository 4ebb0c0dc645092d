"""Online non-metric facility location, as group Steiner on a tree of depth two.

Edge f opens facility f. Under it hangs edge F + f, which stands for the current client's connection to f
and is used again for the next client, so that memory does not grow with the clients.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.engine.fields import State
from pdla_core.engine.ledger import purchases
from pdla_core.engine.ledger_kernel import Ledger
from pdla_core.engine.rehearsal import ON_TREES, Repertoire
from pdla_core.inputs.checks import amounts, cost_vector, show, vector
from pdla_core.inputs.frames import is_frame, is_series
from pdla_core.inputs.labels import Labels, labelled_costs
from pdla_core.inputs.options import ledger_for
from pdla_core.inputs.requests import check_width, each_request, frame_values
from pdla_core.jit import Array
from pdla_core.offline.deadline import Deadline
from pdla_core.solver import RoundingSolver

from .offline.subtrees import cheapest_subtree
from .trees.tree import Tree, cut_engine


@dataclass(kw_only=True, repr=False, eq=False)
class FacilityResult(Selection):
    """`chosen` holds the open facilities. `cost` is their opening costs plus the connection costs."""

    assignments: list[Any]  # each client's facility; empty without rounding


def each_client(clients: Any, facilities: Labels) -> Iterable[Any]:
    if is_frame(clients):
        values, columns = frame_values(clients, facilities, "the clients")
        return [dict(zip(facilities.names(columns), row, strict=True)) for row in values.tolist()]
    if isinstance(clients, np.ndarray) and clients.ndim == 2 and clients.dtype != object:
        check_width(clients.shape, len(facilities), "the clients")
    return each_request(clients, "clients")


def read_client(client: Any, facilities: Labels, place: str) -> tuple[Array, Array]:
    """The facilities that a client can reach, and what each connection costs."""
    if sparse.issparse(client):
        raise InputError(f"{place}: in a sparse row a gap could be free or out of reach; pass a mapping")
    if is_series(client):
        client = dict(
            zip(facilities.names(facilities.placed(client.index, place)), client.tolist(), strict=True)
        )
    if isinstance(client, Mapping):
        options = facilities.find_all(list(client), place, "facility")
        given = [client[label] for label in facilities.names(options)]
    else:
        options, given = np.arange(len(facilities)), vector(client, f"{place}: the client", len(facilities))

    def name(i: int) -> str:
        return f"{place}: the cost of connecting to {show(facilities.name(options[i]))}"

    costs = amounts(given, name, infinite=True)
    finite = costs < np.inf
    if not finite.any():
        raise InfeasibleError(f"{place}: the client can reach no facility")
    return options[finite], cost_vector(np.where(finite, costs, 0.0), name)[finite]


class OnlineFacilityLocation(RoundingSolver):
    """`online_facility_location`, one client at a time.

    >>> solver = OnlineFacilityLocation({"east": 2, "west": 9})
    >>> solver.cover({"east": 1, "west": 1}), solver.assignment(-1)
    (['east'], 'east')
    """

    __slots__ = ("_assigned", "_tree")

    def __init__(
        self,
        costs: Any,
        advice: Any = None,
        lam: float = 0.1,
        *,
        method: str = "adaptive",
        rounding: str | None = "guarded",
        seed: int | None = 0,
        history: bool = True,
    ) -> None:
        facilities, opening = labelled_costs(costs, "facility")
        count = len(facilities)
        self._ledger = ledger_for(2 * count, rounding, seed)
        self._tree = _tree(count)
        self._assigned: list[int] = []
        super().__init__(
            cut_engine(np.pad(opening, (0, count)), lam, method), facilities, advice, method, history
        )

    def _state(self) -> State:
        return super()._state() | {"assigned": self._assigned[:]}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._tree = _tree(len(self._labels))
        self._assigned = state["assigned"]

    def _repertoire(self) -> Repertoire:
        return ON_TREES

    def cover(self, request: Any) -> Any:
        """Serve a client, given by its connection costs. Returns the facilities opened for it.

        With `rounding=None` it returns how far each facility's fraction rose.
        """
        options, costs = read_client(request, self._labels, self._place())
        engine, links = self._engine, options + len(self._labels)
        mark = self._mark()
        engine.assign(links, costs, _advised_links(engine.advice[options], costs))
        self._rehearsal.assign(links)
        self._tree.cover(engine, self._ledger, self._rehearsal, links)
        if self._integral:
            self._assigned.append(_release_link(self._real) - len(self._labels))
            if self._rehearsal:
                _release_link(self._ledger)
        engine.assign(links, np.zeros(len(links)), np.zeros_like(engine.advice[links]))
        self._record(self._cost())
        return self._news(mark, options)

    def cover_all(self, requests: Any) -> None:
        super().cover_all(each_client(requests, self._labels))

    def assignment(self, client: int) -> Any:
        """The facility that serves the client with this number; −1 is the latest."""
        if not -len(self._assigned) <= client < len(self._assigned):
            raise InputError(f"there is no client {client}: {len(self._assigned)} have been assigned")
        return self._labels.name(self._assigned[client])

    def result(self) -> FacilityResult:
        return FacilityResult(
            assignments=self._labels.names(np.array(self._assigned, int)), **self._figures()
        )


def _tree(facilities: int) -> Tree:
    return Tree(np.concatenate([np.full(facilities, -1), np.arange(facilities)]), links=True)


def _release_link(ledger: Ledger) -> int:
    """Free the latest purchase, which is the client's link, for the next client. Its cost stays paid."""
    link = int(purchases(ledger)[-1])
    ledger.books["count"] -= 1
    ledger.bought[link] = False
    return link


def _advised_links(opened: Array, costs: Array) -> Array:
    """What each adviser would do with a client: send it to the nearest facilities that it opens."""
    order = np.argsort(costs, kind="stable")
    links = np.empty_like(opened)
    links[order] = np.diff(np.minimum(np.cumsum(opened[order], axis=0), 1.0), axis=0, prepend=0.0)
    return links


def online_facility_location(
    costs: Any,
    clients: Any,
    advice: Any = None,
    lam: float = 0.1,
    *,
    method: str = "adaptive",
    rounding: str | None = "guarded",
    seed: int | None = 0,
    history: bool = True,
) -> FacilityResult:
    """Open facilities and assign each client to one when it arrives. Costs need not be a metric.

    The guarantees are those of `online_group_steiner` on a tree, with a client's facilities as its group.

    `costs` are the opening costs, as a sequence or a mapping. A client is a mapping from facility to
    connection cost, or a vector of them, where infinity means no connection. `advice` is on facilities.

    >>> clients = [{"depot": 0, "van": 1}] * 3
    >>> result = online_facility_location({"depot": 2, "van": 0}, clients, {"depot"})
    >>> result.cost, result.assignments
    (2.0, ['depot', 'depot', 'depot'])

    Reference: Alon, Awerbuch, Azar, Buchbinder and Naor, ACM Transactions on Algorithms 2006.
    """
    solver = OnlineFacilityLocation(
        costs, advice, lam, method=method, rounding=rounding, seed=seed, history=history
    )
    solver.cover_all(clients)
    return solver.result()


def offline_facility_location(
    costs: Any, clients: Any, *, integral: bool = True, time_limit: float | None = None
) -> FacilityResult:
    """The cheapest way to serve all clients, or the LP optimum. If time runs out, `proved` is False.

    >>> offline_facility_location([2, 0], [[0, 1]] * 3).chosen
    [0]
    """
    deadline, (facilities, opening) = Deadline(time_limit), labelled_costs(costs, "facility")
    count = len(facilities)
    table = [
        read_client(client, facilities, f"request {i}")
        for i, client in enumerate(each_client(clients, facilities))
    ]
    parents = np.concatenate([np.full(count, -1), *(options for options, _ in table)])
    prices = np.concatenate([opening, *(links for _, links in table)])
    groups = np.split(np.arange(len(parents)), np.cumsum([count, *(len(links) for _, links in table)]))[1:-1]
    best = cheapest_subtree(parents, prices, groups, integral, deadline)
    assigned = np.array([parents[links[best.x[links].argmax()]] for links in groups if integral], dtype=int)
    fields = best._replace(x=best.x[:count]).selection(facilities, len(table), integral)
    return FacilityResult(assignments=facilities.names(assigned), **fields)

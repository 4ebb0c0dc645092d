"""Online group Steiner tree: groups of nodes arrive, and one member of each must be joined to the root."""

from collections.abc import Callable, Iterable, Sized
from functools import partial
from math import inf
from typing import Any, cast

import numpy as np

from pdla_core import InfeasibleError, InputError, Selection
from pdla_core.arguments import (
    AdviceLike,
    Built,
    Each,
    Graph,
    Label,
    Members,
    Method,
    Requests,
    Rounding,
    Weight,
)
from pdla_core.batching import Batch
from pdla_core.engine.fields import State
from pdla_core.engine.portfolio import ON_GRAPHS, ON_TREES, WITH_PRIZES, PortfolioSettings
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.inputs.advice import ForecastModel
from pdla_core.inputs.forecast import Demand
from pdla_core.inputs.options import cut_engine, ledger_for
from pdla_core.inputs.requests import rereadable
from pdla_core.inputs.terms import all_options, in_order_of, read_terms
from pdla_core.jit import Array
from pdla_core.jit.memory import release
from pdla_core.planning.plan import Options, Plan
from pdla_core.planning.solver import PlanningSolver
from pdla_core.results import LaterBound
from pdla_core.rounding import Decision
from pdla_graphs.intake import DEFAULT_WEIGHT

from .graphs.general import PATIENCE, GeneralGraph
from .graphs.scenarios import stray_share
from .groups import each_group
from .network import Network
from .offline.batches import join_on_forest, join_on_graph
from .offline.certificate import certify
from .offline.forecasts import plan_for_groups
from .planning.tree import TreePlan
from .trees.tree import Tree

GROUPS_AT_ONCE = 50  # Ctrl-C is heard between calls of the kernel.


class OnlineGroupSteiner(PlanningSolver):
    """`online_group_steiner`, one group at a time.

    >>> solver = OnlineGroupSteiner([("r", "a"), ("a", "b"), ("r", "c")], weight=[1, 1, 9])
    >>> solver.cover({"b", "c"}), solver.cover({"a"})
    ([('r', 'a'), ('a', 'b')], [])
    """

    __slots__ = ("_has_prizes", "_route")
    _LABELS = Network
    _labels: Network

    def __init__(
        self,
        tree: Graph,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        root: Label = None,
        weight: Weight = DEFAULT_WEIGHT,
        method: Method = "adaptive",
        rounding: Rounding = "guarded",
        seed: int | None = 0,
        history: bool = True,
        roots: Iterable[Label] | None = None,
        built: Built = None,
        penalty: Each = None,
        at_risk: float = 0.0,
    ) -> None:
        network, self._has_prizes = Network(tree, root, weight, roots, built).warn_of_assumptions(), False
        self._ledger = ledger_for(len(network), rounding, seed)
        self._route = Tree(network.parents) if network.is_tree else GeneralGraph(network)
        engine = cut_engine(network.costs, lam, method)
        super().__init__(
            engine, network, advice, method, history, read_terms(penalty), network.built, at_risk
        )
        release(len(network))

    def set_advice(self, advice: AdviceLike) -> None:
        super().set_advice(advice)
        record = self._portfolio.arrays.record
        for k in np.flatnonzero(record["count"] == 0):
            record["stray"][k] = stray_share(self._labels, self._engine.advice[:, k])
        if isinstance(self._route, GeneralGraph):
            self._route.set_advice(self._engine, self._portfolio)

    def _state(self) -> State:
        general = self._route.state() if isinstance(self._route, GeneralGraph) else None
        return super()._state() | {"mesh": general, "has_prizes": self._has_prizes}

    def _restore(self, state: State) -> None:
        self._has_prizes = state.get("has_prizes", False)
        super()._restore(state)
        network = self._labels
        self._route = (
            Tree(network.parents)
            if network.is_tree
            else GeneralGraph.restored(network, self._engine, state["mesh"])
        )

    def _replay(self, decisions: Iterable[Decision]) -> None:
        """What was once answered is never refused."""
        place: Any = self._route.frontiers.place if isinstance(self._route, GeneralGraph) else {}
        place["patience"] = 2**62
        super()._replay(decisions)
        place["patience"] = PATIENCE

    def _purchases_changed(self) -> None:
        super()._purchases_changed()
        if isinstance(self._route, GeneralGraph):
            held = self._real.bought if self._integral else self._fractions()[0] >= 1.0
            self._route.rejoin(self._engine, self._portfolio, held)

    def _result_fields(self) -> dict[str, Any]:
        figures = super()._result_fields()
        if isinstance(self._route, GeneralGraph) and self._route.groups:
            certificate = partial(certify, self._labels, dict(self._route.groups), self._integral)
            figures["lower_bound"] = LaterBound(figures["lower_bound"], certificate, figures["cost"])
        return figures

    def _portfolio_settings(self) -> PortfolioSettings:
        return ON_TREES if self._labels.is_tree else WITH_PRIZES if self._has_prizes else ON_GRAPHS

    def _forecast_model(self) -> ForecastModel:
        return self._forecast_model_by("group_steiner", plan_for_groups)

    def _plan_maker(self) -> Callable[[Demand], Plan]:
        return partial(TreePlan, self._labels)

    def _request(self, options: Array, penalty: float, links: Array | None = None) -> Options:
        return Options(options, nothing := np.zeros(len(options)), nothing, penalty)

    def _were_surprised(self, advisers: list[int]) -> None:
        self._portfolio.arrays.record["hits"][advisers] -= 1

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        network = self._labels
        groups = all_options(network.members, each_group(requests), batch.terms.penalty)
        if isinstance(self._route, Tree):
            return join_on_forest(batch, network.parents, [network.above[members] for members in groups])
        speaker = self._planners.speaker
        way_prices = None if speaker is None else cast(TreePlan, speaker.plan).way_prices
        return join_on_graph(batch, network, self._route.frontiers.experts[REAL], groups, way_prices)

    def cover(self, request: Members, *, penalty: float | None = None) -> Any:
        """Connect one member of this group. Returns the edges bought for it, from the tree outwards.

        With `rounding=None` it returns how far each edge's fraction rose.
        """
        return super().cover(request, penalty=penalty)

    def cover_all(self, requests: Requests, *, penalty: Each = None) -> None:
        route, groups = self._route, self._each(requests)
        plain = penalty is None and self._terms.is_plain and self._integral
        in_turn = not isinstance(requests, Sized) or self._overrides_cover(OnlineGroupSteiner)
        if isinstance(route, Tree) or in_turn or not plain:
            return self._cover_in_turn(requests, groups, penalty=penalty)
        groups, done = rereadable(list(groups)), 0
        if not groups or self._planners.take(inf):
            return self._cover_in_turn(requests, groups)
        try:
            members = [self._options(group, "") for group in groups]
        except (InputError, InfeasibleError):  # In turn, the groups before the bad one are served.
            return self._cover_in_turn(requests, groups)
        while done < len(members):
            some = members[done : done + GROUPS_AT_ONCE]
            self._record(costs := route.cover_many(self._engine, self._ledger, self._portfolio, some))
            done += len(costs)

    def _each(self, requests: Any) -> Iterable[Any]:
        return each_group(requests, self._labels.nodes)

    def _options(self, request: Any, place: str) -> Array:
        return self._labels.members(request, place)

    def _serve(self, options: Array, penalty_var: int) -> Array:
        if isinstance(self._route, Tree):
            options = self._labels.above[options]
        elif penalty_var >= 0 and self._portfolio and not self._has_prizes:
            self._has_prizes = True
            self._route.widen(self._portfolio.widen(WITH_PRIZES))
        return self._route.cover(self._engine, self._ledger, self._portfolio, options, penalty_var)


def online_group_steiner(
    tree: Graph,
    groups: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    root: Label = None,
    weight: Weight = DEFAULT_WEIGHT,
    method: Method = "adaptive",
    rounding: Rounding = "guarded",
    seed: int | None = 0,
    history: bool = True,
    roots: Iterable[Label] | None = None,
    built: Built = None,
    penalty: Each = None,
    at_risk: float = 0.0,
) -> Selection:
    """Buy edges so that each group has a member joined to the root when it arrives.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. `direct` expects to pay a polylogarithmic multiple of the
    optimum, whatever the advice (docs/guarantees.md). What is bought is always joined to a root. Any
    undirected graph will do, and a group takes time that follows the subtree it spans, or the ball that
    reaches from it to what is bought.

    `tree` is a networkx or igraph graph, or a list of edges. `weight` names an edge attribute, or is a
    mapping or vector of costs. `advice` is on edges, in either direction. A group may join any of several
    `roots`, or be declined at its `penalty`. Edges that are `built` are free, and are not in `chosen`.

    >>> costs = {("r", "hub"): 1.5, ("hub", "a"): 0, ("hub", "b"): 0, ("r", "x"): 1, ("r", "y"): 1}
    >>> advice = {("r", "hub"), ("hub", "a"), ("hub", "b")}
    >>> online_group_steiner(list(costs), [{"a", "x"}, {"b", "y"}], advice, weight=costs).cost
    1.5

    References: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022; Alon, Awerbuch, Azar, Buchbinder and
    Naor, ACM Transactions on Algorithms 2006.
    """
    penalty = in_order_of(groups, penalty, "penalty")
    solver = OnlineGroupSteiner(
        tree,
        advice,
        lam,
        root=root,
        weight=weight,
        method=method,
        rounding=rounding,
        seed=seed,
        history=history,
        roots=roots,
        built=built,
        penalty=penalty,
        at_risk=at_risk,
    )
    solver.cover_all(groups, penalty=penalty)
    return solver.result()

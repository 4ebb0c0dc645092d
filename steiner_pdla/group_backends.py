"""Serve the groups of a group Steiner instance: on a tree, or on a graph that has cycles.

In the covering LP each edge is a variable, and each cut between a group and the root is a row. `trees/` and
`graphs/` find the violated cuts, and round the fractions to paths.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sized
from functools import partial
from math import log, log2
from typing import Any, cast

import numpy as np

from pdla_core import InfeasibleError, InputError
from pdla_core.arrays import Array
from pdla_core.engine.fields import State
from pdla_core.engine.methods_kernel import SHORTCUT
from pdla_core.engine.portfolio import ON_GRAPHS, ON_TREES, PortfolioSettings
from pdla_core.engine.rulebook_kernel import REAL
from pdla_core.inputs.drops import Drops
from pdla_core.inputs.options import cut_engine
from pdla_core.inputs.requests import listed_unless_lazy
from pdla_core.inputs.rows import Rows
from pdla_core.inputs.servable import all_options, options_of
from pdla_core.inputs.terms import Terms
from pdla_core.online.backend import Backend, Forecasting
from pdla_core.online.batching import Batch
from pdla_core.online.book import Served
from pdla_core.online.bounds import Extent, Growth, growth_by_cuts
from pdla_core.online.solutions import Solutions
from pdla_core.planning.plan import Ways, rows_of_ways, ways_in_rows
from pdla_core.results import LaterBound

from .graphs.general import PATIENCE, GeneralGraph
from .graphs.scenarios import stray_share
from .groups import each_group
from .houses import House, house_or_group, members_of, ways_of
from .network import Network
from .offline.batches import join_on_forest, join_on_graph
from .offline.certificate import certify, certify_houses
from .planning.forecasts import plan_for_groups
from .planning.tree import TreePlan, without_drops
from .trees.bounds import growth_on_a_tree
from .trees.tree import Tree

GROUPS_AT_ONCE = 50  # Ctrl-C is heard between calls of the kernel.


class GroupBackend(Backend[Any]):
    """What trees and other graphs share. A parsed group is its members that the root can reach."""

    LABELS = Network
    labels: Network

    def __init__(self, network: Network, lam: float, options: Mapping[str, Any]) -> None:
        self.labels = network
        engine = cut_engine(network.costs, lam, options["method"])
        self.solutions = Solutions(engine, self.experts, options, network.built)
        self._houses: list[Ways] = []  # those so far, for the lower bound

    @classmethod
    def blank(cls, state: State) -> "GroupBackend":
        return object.__new__(TreeBackend if state["mesh"] is None else GraphBackend)

    def each(self, requests: Any) -> Iterable[Any]:
        return each_group(requests, self.labels.nodes)

    def parse(self, request: Any, number: int, terms: Terms) -> Any:
        members = options_of(self.labels.members, request, number, terms.penalty)
        return house_or_group(self.labels, request, members)

    def serve(self, request: Any, terms: Terms) -> Served:
        served = self._serve_group(members_of(request), terms.penalty)
        if isinstance(request, House):
            self._houses.append(ways_of(request, terms.penalty))
        return served

    @abstractmethod
    def _serve_group(self, members: Array, penalty: float) -> Served:
        """Have the engine and the experts serve a group."""

    def lower_bound(self, known: float, cost: float) -> float | LaterBound:
        """The engine joins a house only from its nearest street, so its bound does not hold with drops."""
        if not self._houses:
            return self._bound_on_groups(known, cost)
        certificate = partial(certify_houses, self.labels, self._houses[:], self.solutions.are_whole)
        return LaterBound(0.0, certificate, cost)

    def _bound_on_groups(self, known: float, cost: float) -> float | LaterBound:
        return known

    def in_labels(self, request: Any, given: Any) -> list[Any]:
        return self.labels.nodes.names(members_of(request))

    def _with_bound_of_greedy(self, growth: Growth, extent: Extent) -> Growth:
        """Tighten the bound on `greedy` where every group is one node.

        For single terminals, the i-th dearest path of `greedy` costs at most 2/i of the best tree.
        """
        if extent.entries > 1:
            return growth
        return growth._replace(greedy=min(extent.count, 4 * (1 + log(extent.count))))

    def advice_changed(self) -> None:
        """Note for each adviser how much of its advice is not one tree that hangs from the root."""
        record = self.solutions.portfolio.arrays.record
        advice = self.solutions.engine.advice
        for k in np.flatnonzero(record["count"] == 0):
            record["stray"][k] = stray_share(self.labels, advice[:, k])

    def forecasting(self) -> Forecasting:
        solutions = self.solutions

        def options_of(request: Any, terms: Terms) -> Ways:
            return ways_of(request, terms.penalty)

        def note_surprises(advisers: list[int]) -> None:
            solutions.portfolio.arrays.record["hits"][advisers] -= 1

        new_plan = partial(TreePlan, self.labels)
        return Forecasting(
            "group_steiner",
            plan_for_groups,
            new_plan,
            options_of,
            note_surprises,
            self._note_path,
            as_experts_see_it=without_drops,
        )

    def _note_path(self, number: int, edges: Array) -> None:
        """Take note of a path that a planner has bought."""

    def _groups_of(self, requests: Any, batch: Batch) -> list[Array]:
        return all_options(self.labels.members, each_group(requests), batch.terms.penalty)

    def state(self) -> State:
        penalties = np.array([house.penalty for house in self._houses])
        return super().state() | {
            "houses": {"rows": rows_of_ways(self._houses)._asdict(), "penalties": penalties}
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        houses = state.get("houses")
        self._houses = [] if houses is None else ways_in_rows(Rows(**houses["rows"]), houses["penalties"])


class TreeBackend(GroupBackend):
    """On a tree, a member is known by the edge above it."""

    def __init__(self, network: Network, lam: float, options: Mapping[str, Any]) -> None:
        super().__init__(network, lam, options)
        self._tree = Tree(network.parents)

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_TREES

    def growth(self, extent: Extent) -> Growth:
        return self._with_bound_of_greedy(growth_on_a_tree(extent, log2(1 + len(self.labels))), extent)

    def _serve_group(self, members: Array, penalty: float) -> Served:
        return self._tree.serve(self.solutions, self.labels.above[members], penalty)

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        groups = [self.labels.above[members] for members in self._groups_of(requests, batch)]
        return join_on_forest(batch, self.labels.parents, groups)

    def state(self) -> State:
        return super().state() | {"mesh": None}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._tree = Tree(self.labels.parents)


class GraphBackend(GroupBackend):
    """On a graph with cycles, cuts and paths are found by searching outwards from the group."""

    def __init__(self, network: Network, lam: float, options: Mapping[str, Any]) -> None:
        self.graph = GeneralGraph(network)
        super().__init__(network, lam, options)

    def experts(self, are_whole: bool) -> PortfolioSettings:
        return ON_GRAPHS

    def growth(self, extent: Extent) -> Growth:
        """The embedding's constant is not worked out, so the bound on whole edges is that of `greedy`."""
        growth = growth_by_cuts(extent._replace(longest=len(self.labels)), SHORTCUT)
        return self._with_bound_of_greedy(growth, extent)

    def advice_changed(self) -> None:
        super().advice_changed()
        self.graph.set_advice(self.solutions.engine, self.solutions.portfolio)

    def _serve_group(self, members: Array, penalty: float) -> Served:
        solutions = self.solutions

        def cover(penalty_var: int) -> Array:
            return self.graph.cover(
                solutions.engine, solutions.ledger, solutions.portfolio, members, penalty_var
            )

        touched, was_declined = solutions.serve_or_decline(penalty, cover)
        return Served(solutions.cost, was_declined, touched, len(members))

    def each(self, requests: Any) -> Iterable[Any]:
        groups = super().each(requests)
        return listed_unless_lazy(requests, groups) if isinstance(requests, Sized) else groups

    def parse_all(self, requests: list[Any], first: int, terms: Terms) -> list[list[Array]] | None:
        if not (terms.are_plain and self.solutions.are_whole) or Drops in map(type, requests):
            return None
        try:
            return [[self.labels.members(group, "") for group in requests]]
        except (InputError, InfeasibleError):  # In turn, the groups before the bad one are served.
            return None

    def serve_run(self, run: list[Array], terms: Terms) -> Iterator[Served]:
        solutions = self.solutions
        done = 0
        while done < len(run):
            groups = run[done : done + GROUPS_AT_ONCE]
            costs = self.graph.cover_many(solutions.engine, solutions.ledger, solutions.portfolio, groups)
            yield Served(costs, longest=max(map(len, groups[: len(costs)]), default=0))
            done += len(costs)

    def plan_batch(self, requests: Any, batch: Batch) -> bool:
        way_prices = None if batch.plan is None else cast(TreePlan, batch.plan).way_prices
        joined = self.graph.frontiers.experts[REAL]
        return join_on_graph(batch, self.labels, joined, self._groups_of(requests, batch), way_prices)

    def _bound_on_groups(self, known: float, cost: float) -> float | LaterBound:
        if not self.graph.groups:
            return known
        certificate = partial(certify, self.labels, dict(self.graph.groups), self.solutions.are_whole)
        return LaterBound(known, certificate, cost)

    def _note_path(self, number: int, edges: Array) -> None:
        if len(edges):
            self.graph.frontiers.experts[REAL, self.labels.ends[edges]] = True

    def start_replay(self) -> None:
        """`phased` gives up on a group after so many steps, but what was once answered is never refused."""
        self.graph.frontiers.place["patience"] = 2**62

    def end_replay(self, assignments: dict[int, Any]) -> None:
        self.graph.frontiers.place["patience"] = PATIENCE

    def purchases_changed(self) -> None:
        self.graph.rejoin(self.solutions.engine, self.solutions.portfolio, self.solutions.held >= 1)

    def state(self) -> State:
        return super().state() | {"mesh": self.graph.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.graph = GeneralGraph.restored(self.labels, self.solutions.engine, state["mesh"])

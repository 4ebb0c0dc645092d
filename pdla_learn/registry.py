"""For each problem: its solvers, its plot, and how past instances are joined for learning."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import pdla_core
import setcover_pdla
import steiner_pdla
from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_datasets.instance import Instance
from pdla_datasets.problems.things import held
from pdla_graphs.drawing import plot_costs

from . import unions
from .contracting import with_runs_contracted


def _longest_listed(instance: Instance) -> int:
    if sparse.issparse(instance.requests):
        return int(np.diff(instance.requests.tocsr().indptr).max(initial=1))
    return max(map(len, instance.requests), default=1)


def _longest_possible(instance: Instance) -> int:
    return _longest_listed(instance) if sparse.issparse(instance.requests) else len(instance.labels)


def _unchanged(instance: Instance, labels: Any) -> tuple[Instance, Array]:
    return instance, np.arange(len(labels))


def _draw_costs(instance: Instance, result: Any, advice: Any, **style: Any) -> Any:
    return plot_costs(result, **style)


class Solvers(NamedTuple):
    """Its functions take instances."""

    online: Any
    offline: Callable[..., Any]
    leading: tuple[str, ...]  # the instance's fields that come before the requests
    union: Callable[[list[Instance]], Instance]  # one instance whose solutions suit all the past ones
    pool: Callable[[list[Instance]], Instance] | None  # the same, if its requests may be sampled at its costs
    named: dict[str, str] = {}  # the instance's field for each keyword argument
    draw: Callable[..., Any] = _draw_costs
    takes_forecasts: bool = False
    longest: Callable[[Instance], int] = _longest_possible  # the most ways in which a request can be served

    # This returns an equal instance with fewer things, and for each old thing the new one or −1.
    simplified: Callable[[Instance, Any], tuple[Instance, Array]] = _unchanged


def solvers_of(instance: Instance) -> Solvers:
    return SOLVERS[instance.problem]


def _offline_sdp(*arguments: Any, integral: bool = False, **options: Any) -> Any:
    if integral:
        raise InputError("a covering SDP has no integral optimum here; pass integral=False")
    return pdla_core.offline_covering_sdp(*arguments, **options)


def _offline_vertex_cover(graph: Any, edges: Any, **options: Any) -> Any:
    return setcover_pdla.offline_vertex_cover(graph, order=edges, **options)


def _draw_vertices(instance: Instance, result: Any, **style: Any) -> Any:
    graph = held(instance, "graph")
    edges = held(instance, "requests")
    return setcover_pdla.plot_vertex_cover(graph, result, order=edges, built=instance.built, **style)


def _draw_tree(instance: Instance, result: Any, **style: Any) -> Any:
    roots = {"roots": instance.roots} if instance.roots else {"root": instance.root}
    graph = held(instance, "graph")
    groups = instance.requests
    return steiner_pdla.plot_group_steiner(graph, groups, result, built=instance.built, **roots, **style)


def _draw_forest(instance: Instance, result: Any, **style: Any) -> Any:
    graph = held(instance, "graph")
    pairs = instance.requests
    return steiner_pdla.plot_steiner_forest(graph, pairs, result, built=instance.built, **style)


def _draw_multicast(instance: Instance, result: Any, **style: Any) -> Any:
    trees, clients = instance.graph, instance.requests
    return steiner_pdla.plot_multicast(
        trees, clients, result, roots=instance.root, built=instance.built, **style
    )


def _draw_sites(instance: Instance, result: Any, **style: Any) -> Any:
    if instance.points is not None:
        style |= {"pos": instance.chart.sites.xy, "client_pos": instance.points["xy"]}
    costs, clients = instance.costs, instance.requests
    return steiner_pdla.plot_facility_location(costs, clients, result, built=instance.built, **style)


SOLVERS = {
    "vertex_cover": Solvers(
        online=setcover_pdla.OnlineVertexCover,
        offline=_offline_vertex_cover,
        leading=("graph",),
        union=unions.of_graphs,
        pool=unions.of_graphs,
        draw=_draw_vertices,
        takes_forecasts=True,
    ),
    "group_steiner": Solvers(
        online=steiner_pdla.OnlineGroupSteiner,
        offline=steiner_pdla.offline_group_steiner,
        leading=("graph",),
        union=unions.of_rooted_graphs,
        pool=unions.of_rooted_graphs,
        named={"root": "root"},
        draw=_draw_tree,
        takes_forecasts=True,
        longest=_longest_listed,
        simplified=with_runs_contracted,
    ),
    "steiner_forest": Solvers(
        online=steiner_pdla.OnlineSteinerForest,
        offline=steiner_pdla.offline_steiner_forest,
        leading=("graph",),
        union=unions.of_graphs,
        pool=unions.of_graphs,
        draw=_draw_forest,
    ),
    "multicast": Solvers(
        online=steiner_pdla.OnlineMulticast,
        offline=steiner_pdla.offline_multicast,
        leading=("graph",),
        union=unions.of_forests,
        pool=unions.of_forests,
        named={"roots": "root"},
        draw=_draw_multicast,
    ),
    "set_cover": Solvers(
        online=setcover_pdla.OnlineSetCover,
        offline=setcover_pdla.offline_set_cover,
        leading=("costs",),
        union=unions.of_sets,
        pool=unions.of_sets,
        takes_forecasts=True,
        longest=_longest_listed,
    ),
    "facility_location": Solvers(
        online=steiner_pdla.OnlineFacilityLocation,
        offline=steiner_pdla.offline_facility_location,
        leading=("costs",),
        union=unions.of_facilities,
        pool=unions.of_clients,
        draw=_draw_sites,
        takes_forecasts=True,
        longest=_longest_listed,
    ),
    "covering_lp": Solvers(
        online=pdla_core.OnlineCoveringLP,
        offline=pdla_core.offline_covering_lp,
        leading=("costs",),
        union=unions.of_rows,
        pool=unions.of_rows,
        named={"upper": "upper"},
    ),
    "covering_sdp": Solvers(
        online=pdla_core.OnlineCoveringSDP,
        offline=_offline_sdp,
        leading=("costs", "matrices"),
        union=unions.of_sdps,
        pool=None,
        named={"upper": "upper"},
    ),
}

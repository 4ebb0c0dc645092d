"""The record of each problem."""

from typing import Any

import pdla_core
import setcover_pdla
import steiner_pdla
from pdla_core import InputError
from pdla_datasets.instance import Instance, held

from . import bounds, unions
from .record import PROBLEMS, Problem, Streaming


def _offline_sdp(*arguments: Any, integral: bool = False, **options: Any) -> Any:
    if integral:
        raise InputError("a covering SDP has no integral optimum here; pass integral=False")
    return pdla_core.offline_covering_sdp(*arguments, **options)


def _draw_tree(instance: Instance, result: Any, **style: Any) -> Any:
    roots = {"roots": instance.roots} if instance.roots else {"root": instance.root}
    graph, groups = held(instance, "graph"), instance.requests
    return steiner_pdla.plot_group_steiner(graph, groups, result, built=instance.built, **roots, **style)


def _draw_sites(instance: Instance, result: Any, **style: Any) -> Any:
    if instance.points is not None:
        style |= {"pos": instance.chart.sites.xy, "client_pos": instance.points["xy"]}
    costs, clients = instance.costs, instance.requests
    return steiner_pdla.plot_facility_location(costs, clients, result, built=instance.built, **style)


def _edge_costs(instance: Instance) -> Any:
    return instance.graph.edges(data="weight", default=1)


PROBLEMS["vertex_cover"] = Problem(
    buys="vertices",
    asks="edges",
    solver=setcover_pdla.OnlineVertexCover,
    offline=lambda graph, edges, **options: setcover_pdla.offline_vertex_cover(graph, order=edges, **options),
    leading=("graph",),
    growth=bounds.of_edges,
    union=unions.of_graphs,
    pool=unions.of_graphs,
    terms=("built", "penalty", "at_risk"),
    draw=lambda i, result, **style: setcover_pdla.plot_vertex_cover(
        held(i, "graph"), result, order=held(i, "requests"), built=i.built, **style
    ),
    streaming=Streaming("edge", lambda i: i.graph.nodes(data="weight", default=1)),
    takes_forecasts=True,
)
PROBLEMS["group_steiner"] = Problem(
    buys="edges",
    asks="groups",
    solver=steiner_pdla.OnlineGroupSteiner,
    offline=steiner_pdla.offline_group_steiner,
    leading=("graph",),
    growth=bounds.of_groups,
    union=unions.of_rooted_graphs,
    pool=unions.of_rooted_graphs,
    named={"root": "root"},
    terms=("roots", "built", "penalty", "at_risk"),
    draw=_draw_tree,
    facts=("root",),
    if_empty="there is a root but no groups; give them with --groups",
    streaming=Streaming("group", _edge_costs),
    takes_forecasts=True,
)
PROBLEMS["steiner_forest"] = Problem(
    buys="edges",
    asks="pairs",
    solver=steiner_pdla.OnlineSteinerForest,
    offline=steiner_pdla.offline_steiner_forest,
    leading=("graph",),
    growth=bounds.of_any_problem,
    union=unions.of_graphs,
    pool=unions.of_graphs,
    terms=("built", "penalty"),
    draw=lambda i, result, **style: steiner_pdla.plot_steiner_forest(
        held(i, "graph"), i.requests, result, built=i.built, **style
    ),
    if_empty="there are no pairs; give them with --pairs",
    streaming=Streaming("pair", _edge_costs),
)
PROBLEMS["multicast"] = Problem(
    buys="edges of trees",
    asks="places",
    solver=steiner_pdla.OnlineMulticast,
    offline=steiner_pdla.offline_multicast,
    leading=("graph",),
    growth=bounds.of_forests,
    union=unions.of_forests,
    pool=unions.of_forests,
    named={"roots": "root"},
    terms=("built", "penalty"),
    draw=lambda i, result, **style: steiner_pdla.plot_multicast(
        i.graph, i.requests, result, roots=i.root, built=i.built, **style
    ),
)
PROBLEMS["set_cover"] = Problem(
    buys="sets",
    asks="elements",
    solver=setcover_pdla.OnlineSetCover,
    offline=setcover_pdla.offline_set_cover,
    leading=("costs",),
    growth=bounds.of_sets,
    union=unions.of_sets,
    pool=unions.of_sets,
    terms=("built", "penalty", "times", "at_risk"),
    streaming=Streaming("sets", lambda i: i.costs.items()),
    takes_forecasts=True,
)
PROBLEMS["facility_location"] = Problem(
    buys="sites",
    asks="clients",
    solver=steiner_pdla.OnlineFacilityLocation,
    offline=steiner_pdla.offline_facility_location,
    leading=("costs",),
    growth=bounds.of_facilities,
    union=unions.of_facilities,
    pool=unions.of_clients,
    terms=("built", "penalty", "at_risk"),
    draw=_draw_sites,
    streaming=Streaming("client", lambda i: i.costs.items()),
    takes_forecasts=True,
)
PROBLEMS["covering_lp"] = Problem(
    buys="amounts",
    asks="rows",
    solver=pdla_core.OnlineCoveringLP,
    offline=pdla_core.offline_covering_lp,
    leading=("costs",),
    growth=bounds.of_rows,
    union=unions.of_rows,
    pool=unions.of_rows,
    named={"upper": "upper"},
)
PROBLEMS["covering_sdp"] = Problem(
    buys="amounts",
    asks="rows",
    solver=pdla_core.OnlineCoveringSDP,
    offline=_offline_sdp,
    leading=("costs", "matrices"),
    growth=bounds.of_demands,
    union=unions.of_sdps,
    pool=None,
    named={"upper": "upper"},
)

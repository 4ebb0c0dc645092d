"""All that differs between the problems, in one table, so that no other code branches on the problem."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import pdla_core
import setcover_pdla
import steiner_pdla
from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.terms import Terms, in_order_of
from pdla_core.planning.solver import PlanningSolver
from pdla_datasets.instance import TAKEN_BY, Instance, check_terms, count_of, held
from pdla_graphs.drawing import plot_costs

from . import bounds, unions


class Streaming(NamedTuple):
    key: str  # the field of a line that holds the request
    prices: Callable[[Instance], Iterable[tuple[Any, ...]]]  # each variable's one or two names, then its cost
    grows: bool = False  # whether a request may bring the costs of new labels
    has_links: bool = False  # whether a request gives a cost for each label, and is assigned to one
    takes_times: bool = False


class Problem(NamedTuple):
    solver: Any
    offline: Callable[..., Any]
    leading: tuple[str, ...]  # the instance's fields that come before the requests
    named: dict[str, str]  # keyword argument → field
    growth: Callable[[Instance], bounds.Growth]
    union: Callable[[list[Instance]], Instance]  # one whose solutions suit all the past instances
    pool: Callable[[list[Instance]], Instance] | None  # the same, if its requests may be sampled at its costs
    identity: Callable[[Any], Any] = lambda label: label  # equal for all spellings of one label
    draw: Callable[..., Any] = lambda instance, result, advice, **style: plot_costs(result, **style)
    facts: tuple[str, ...] = ()  # the instance's fields that the command reports
    if_empty: str | None = None  # why a file with no requests is a mistake
    streaming: Streaming | None = None
    takes_forecasts: bool = False
    pays_each_time: bool = False  # whether a request costs something even when it has come before
    rounds: bool = True  # whether its solver can buy whole things, and so takes `rounding` and `seed`


def _either_direction(edge: Any) -> Any:
    return (*edge[:-2], frozenset(edge[-2:]))


def _offline_sdp(*arguments: Any, integral: bool = False, **options: Any) -> Any:
    if integral:
        raise InputError("a covering SDP has no integral optimum here; pass integral=False")
    return pdla_core.offline_covering_sdp(*arguments, **options)


def _on_the_map(instance: Instance) -> dict[str, Any]:
    return (
        {}
        if instance.points is None
        else {"pos": instance.chart.sites.xy, "client_pos": instance.points["xy"]}
    )


PROBLEMS = {
    "set_cover": Problem(
        setcover_pdla.OnlineSetCover,
        setcover_pdla.offline_set_cover,
        ("costs",),
        {},
        bounds.of_sets,
        unions.of_sets,
        unions.of_sets,
        streaming=Streaming("sets", lambda i: i.costs.items(), takes_times=True),
        takes_forecasts=True,
    ),
    "vertex_cover": Problem(
        setcover_pdla.OnlineVertexCover,
        lambda graph, edges, **options: setcover_pdla.offline_vertex_cover(graph, order=edges, **options),
        ("graph",),
        {},
        bounds.of_edges,
        unions.of_graphs,
        unions.of_graphs,
        draw=lambda i, result, **style: setcover_pdla.plot_vertex_cover(
            held(i, "graph"), result, order=held(i, "requests"), built=i.built, **style
        ),
        streaming=Streaming("edge", lambda i: i.graph.nodes(data="weight", default=1), grows=True),
        takes_forecasts=True,
    ),
    "group_steiner": Problem(
        steiner_pdla.OnlineGroupSteiner,
        steiner_pdla.offline_group_steiner,
        ("graph",),
        {"root": "root"},
        bounds.of_groups,
        unions.of_rooted_graphs,
        unions.of_rooted_graphs,
        identity=_either_direction,
        draw=lambda i, result, **style: steiner_pdla.plot_group_steiner(
            held(i, "graph"),
            i.requests,
            result,
            roots=i.roots,
            root=None if i.roots else i.root,
            built=i.built,
            **style,
        ),
        facts=("root",),
        if_empty="there is a root but no groups; give them with --groups",
        streaming=Streaming("group", lambda i: i.graph.edges(data="weight", default=1)),
        takes_forecasts=True,
    ),
    "multicast": Problem(
        steiner_pdla.OnlineMulticast,
        steiner_pdla.offline_multicast,
        ("graph",),
        {"roots": "root"},
        bounds.of_forests,
        unions.of_forests,
        unions.of_forests,
        identity=_either_direction,
        draw=lambda i, result, **style: steiner_pdla.plot_multicast(
            i.graph, i.requests, result, roots=i.root, built=i.built, **style
        ),
    ),
    "facility_location": Problem(
        steiner_pdla.OnlineFacilityLocation,
        steiner_pdla.offline_facility_location,
        ("costs",),
        {},
        bounds.of_facilities,
        unions.of_facilities,
        unions.of_clients,
        draw=lambda i, result, **style: steiner_pdla.plot_facility_location(
            i.costs, i.requests, result, built=i.built, **_on_the_map(i), **style
        ),
        streaming=Streaming("client", lambda i: i.costs.items(), has_links=True),
        takes_forecasts=True,
        pays_each_time=True,
    ),
    "covering_lp": Problem(
        pdla_core.OnlineCoveringLP,
        pdla_core.offline_covering_lp,
        ("costs",),
        {"upper": "upper"},
        bounds.of_rows,
        unions.of_rows,
        unions.of_rows,
        rounds=False,
    ),
    "covering_sdp": Problem(
        pdla_core.OnlineCoveringSDP,
        _offline_sdp,
        ("costs", "matrices"),
        {"upper": "upper"},
        bounds.of_demands,
        unions.of_sdps,
        None,
        rounds=False,
    ),
}


def _arguments(instance: Instance) -> tuple[Problem, list[Any], dict[str, Any]]:
    if not isinstance(instance, Instance):
        raise InputError(f"expected a pdla_datasets.Instance, not {show(instance)}")
    problem = PROBLEMS[instance.problem]
    check_terms(instance)
    named = {keyword: held(instance, field) for keyword, field in problem.named.items()}
    named |= {name: value for name in TAKEN_BY if (value := getattr(instance, name)) is not None}
    if instance.roots is not None:
        del named["root"]
    return problem, [held(instance, field) for field in problem.leading], named


def terms_of(instance: Instance) -> dict[str, Any]:
    """Its penalties and times, as a solver's `cover_all` and `cover_batch` take them."""
    given = {name: value for name in Terms._fields if (value := getattr(instance, name)) is not None}
    return {name: in_order_of(held(instance, "requests"), value, name) for name, value in given.items()}


def solver_for(instance: Instance, advice: Any = None, lam: float = 0.1, **options: Any) -> Any:
    """An online solver with the instance's costs, which has seen no request yet."""
    problem, leading, named = _arguments(instance)
    solver = problem.solver(*leading, advice, lam, **named | terms_of(instance) | options)
    if instance.currency is not None and problem.takes_forecasts and solver._integral:
        solver.explain()
    return solver


def _of(instance: Instance, result: Any) -> Any:
    """A result knows its instance, which has the geometry."""
    if isinstance(result, pdla_core.Selection):
        result._instance = instance
    return result


def serve(solver: Any, instance: Instance, start: int, stop: int) -> None:
    """Serve these of the instance's requests, each on its date if the solver learns from dates."""
    requests = held(instance, "requests")
    if instance.dates is None or not learns_pace(solver):
        return solver.cover_all(requests[start:stop])
    dates = np.asarray(instance.dates)[start:stop]
    firsts = start + np.flatnonzero(np.append(len(dates) > 0, dates[1:] != dates[:-1]))
    for first, last in pairwise([*firsts.tolist(), stop]):
        solver.set_date(dates[first - start])
        solver.cover_all(requests[first:last])


def learns_pace(solver: Any) -> bool:
    return isinstance(solver, PlanningSolver) and solver._planners.want_dates


def solve(instance: Instance, advice: Any = None, lam: float = 0.1, **options: Any) -> Any:
    """Serve the instance's requests online. `options` go to its solver: `method`, `rounding`, `seed`.

    With no `advice`, any premises that the instance has are the advice.
    """
    if advice is None and isinstance(instance, Instance) and options.get("method") != "greedy":
        advice = instance.premises
    solver = solver_for(instance, advice, lam, **options)
    if instance.dates is not None and learns_pace(solver):
        serve(solver, instance, 0, count_of(held(instance, "requests")))
    else:
        terms = terms_of(instance) | {name: options[name] for name in Terms._fields if name in options}
        solver.cover_all(held(instance, "requests"), **terms)
    return _of(instance, solver.result())


def optimum(instance: Instance, **options: Any) -> Any:
    """The instance's offline optimum. `options` go to its solver: `integral`, `time_limit`."""
    problem, leading, named = _arguments(instance)
    named.pop("at_risk", None)
    return _of(instance, problem.offline(*leading, held(instance, "requests"), **named | options))

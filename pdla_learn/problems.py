"""Run the right solver on an `Instance`, whatever its problem."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pdla_core
import setcover_pdla
import steiner_pdla
from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_datasets import Instance


class Problem(NamedTuple):
    solver: Callable[..., Any]
    offline: Callable[..., Any]
    leading: tuple[str, ...]  # the instance's fields that come before the requests
    named: dict[str, str]  # keyword argument → field


PROBLEMS = {
    "set_cover": Problem(setcover_pdla.OnlineSetCover, setcover_pdla.offline_set_cover, ("costs",), {}),
    "vertex_cover": Problem(
        setcover_pdla.OnlineVertexCover,
        lambda graph, edges, **options: setcover_pdla.offline_vertex_cover(graph, order=edges, **options),
        ("graph",),
        {},
    ),
    "group_steiner": Problem(
        steiner_pdla.OnlineGroupSteiner, steiner_pdla.offline_group_steiner, ("graph",), {"root": "root"}
    ),
    "multicast": Problem(
        steiner_pdla.OnlineMulticast, steiner_pdla.offline_multicast, ("graph",), {"roots": "root"}
    ),
    "facility_location": Problem(
        steiner_pdla.OnlineFacilityLocation, steiner_pdla.offline_facility_location, ("costs",), {}
    ),
    "covering_lp": Problem(
        pdla_core.OnlineCoveringLP, pdla_core.offline_covering_lp, ("costs",), {"upper": "upper"}
    ),
    "covering_sdp": Problem(
        pdla_core.OnlineCoveringSDP, pdla_core.offline_covering_sdp, ("costs", "matrices"), {"upper": "upper"}
    ),
}


def _arguments(instance: Instance) -> tuple[Problem, list[Any], dict[str, Any]]:
    if not isinstance(instance, Instance):
        raise InputError(f"expected a pdla_datasets.Instance, not {show(instance)}")
    problem = PROBLEMS[instance.problem]
    named = {keyword: getattr(instance, field) for keyword, field in problem.named.items()}
    return problem, [getattr(instance, field) for field in problem.leading], named


def solver_for(instance: Instance, advice: Any = None, lam: float = 0.1, **options: Any) -> Any:
    """An online solver with the instance's costs, which has seen no request yet."""
    problem, leading, named = _arguments(instance)
    return problem.solver(*leading, advice, lam, **named, **options)


def solve(instance: Instance, advice: Any = None, lam: float = 0.1, **options: Any) -> Any:
    """Serve the instance's requests online. `options` go to its solver: `method`, `rounding`, `seed`."""
    solver = solver_for(instance, advice, lam, **options)
    solver.cover_all(instance.requests)
    return solver.result()


def optimum(instance: Instance, **options: Any) -> Any:
    """The instance's offline optimum. `options` go to its solver: `integral`, `time_limit`."""
    problem, leading, named = _arguments(instance)
    if instance.problem == "covering_sdp" and not options.get("integral"):
        options.pop("integral", None)
    return problem.offline(*leading, instance.requests, **named, **options)

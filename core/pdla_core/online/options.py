"""The keywords that the online solvers share. Each is declared here alone, with its default and its text.

A front end takes them as `**options`, and names the group that suits it in its annotation. The terms of
requests, such as `penalty`, are declared in the same way in `inputs/terms.py`.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, Any, TypedDict, TypeVar, get_args, get_type_hints

from pdla_core.arguments import Built, Date, Duration, Method, Option, Rounding, Shares
from pdla_core.inputs.terms import SetTermKeywords, TermKeywords

Function = TypeVar("Function", bound=Callable[..., Any])


class EngineOptions(TypedDict, total=False):
    """Every online solver takes these."""

    method: Annotated[
        Method,
        Option(
            "adaptive",
            "`adaptive` buys by the best of several experts, and `direct` by the engine alone. "
            "`phased` and `switching` are the paper's algorithms, and `greedy` and `follow` are baselines.",
        ),
    ]
    history: Annotated[
        bool,
        Option(
            True,
            "Whether to keep the cost after each request. Without it, memory does not grow with the "
            "requests, but for a trace, explanations, declined requests, assignments, and up to about "
            "100 MB of a facility solver's clients.",
        ),
    ]
    trace: Annotated[
        bool, Option(False, "Whether to record each step in the result's `trace`. It changes no answer.")
    ]


class BuyingOptions(EngineOptions, TermKeywords, total=False):
    """The solvers that can buy whole things take these too."""

    rounding: Annotated[
        Rounding,
        Option(
            "guarded",
            "`guarded` buys whole things, and None buys fractions. `randomized` rounds as the paper does. "
            "It turns `adaptive` into `direct`, which does not have the factor 7.",
        ),
    ]
    seed: Annotated[int | None, Option(0, "The whole random state. None draws one.")]
    built: Annotated[
        Built,
        Option(
            None,
            "What is held from the start, for nothing: labels, flags, an attribute or a result. "
            "What a result built and the instance has lost is passed over, with a warning.",
        ),
    ]
    at_risk: Annotated[
        float,
        Option(
            0.0,
            "A sum that may be spent on top of the guarantee, to build early. It is no limit on the loss.",
        ),
    ]


class RollOutOptions(BuyingOptions, total=False):
    """Trees, sets, vertices and facilities take these too. They are for orders that have a penalty."""

    wait: Annotated[
        Duration,
        Option(
            None,
            "How long an order may wait, such as '6 months'. It is served as soon as that pays, and declined "
            "only when its time is up. The orders need dates.",
        ),
    ]
    max_loss: Annotated[
        float | None,
        Option(
            None,
            "The profit so far never falls below minus this sum, where an order's penalty is its revenue. "
            "It takes the place of the guard, and so of the factor 7.",
        ),
    ]
    until: Annotated[Date | None, Option(None, "The date until which orders are expected.")]
    sales_curve: Annotated[
        Shares,
        Option(
            None,
            "For some dates, the share of all orders that is expected by then. "
            "With None they are expected at a steady pace.",
        ),
    ]
    dates: Annotated[
        Iterable[Date] | None, Option(None, "When each request comes. It saves calling `set_date` for each.")
    ]


class SetCoverOptions(RollOutOptions, SetTermKeywords, total=False):
    """Set cover takes `times` as well."""


@cache
def declared(group: Any) -> dict[str, tuple[Any, Option]]:
    """Return the type and the `Option` of each keyword in a group."""
    return {name: get_args(hint) for name, hint in get_type_hints(group, include_extras=True).items()}


def check_keywords(group: Any, given: Mapping[str, Any], taker: str) -> None:
    """Raise the `TypeError` that Python would, if the group's keywords were written out."""
    for name in given:
        if name not in declared(group):
            raise TypeError(f"{taker}() got an unexpected keyword argument {name!r}")


def with_defaults(group: Any, given: Mapping[str, Any], taker: str) -> dict[str, Any]:
    """Return all the keywords of a group, with the defaults of those that were not given."""
    check_keywords(group, given, taker)
    return {name: given.get(name, option.default) for name, (_, option) in declared(group).items()}


def lists_its_keywords(function: Function) -> Function:
    """Have `help()` and `inspect.signature` show each keyword of `**options: Unpack[Group]` by name."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (group,) = get_args(rest.annotation)
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=kind)
        for name, (kind, option) in declared(group).items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])
    return function

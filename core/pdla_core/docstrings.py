"""The numpydoc sections of the public functions and classes. What many share is written once, here."""

import inspect
import re
import textwrap
from collections.abc import Mapping
from functools import cache
from typing import Any

from .online.options import SetCoverOptions, declared

# By name, or by `name in word` for the functions and classes that have that word in their own name.
PARAMETERS = {
    **{name: option.text for name, (_, option) in declared(SetCoverOptions).items()},
    "advice": "A guess at what to buy: a set of labels, values by label or in order, an earlier result, a "
    "`Forecast` or `Premises` where those are taken, or a list of these. Missing labels are 0.",
    "ax": "The matplotlib axes to draw on. With None a new figure is made.",
    "clients": "In order of arrival. Each maps facilities to the cost of its link, or is a vector of those.",
    "clients in multicast": "In order of arrival. Each is a node, or maps trees to its node in them.",
    "costs": "What each thing costs, by label or in a sequence.",
    "demands": "The matrices B, in order of arrival. Each is at least the one before.",
    "duals": "Whether the result holds the `Dual` that proves its lower bound.",
    "elements": "In order of arrival, the sets that hold each element; or a matrix with a row for each.",
    "fractional": "Whether to draw the engine's fractions too.",
    "graph": "A networkx or igraph graph, a frame of edges, or a list of them.",
    "groups": "In order of arrival. Each lists nodes, of which one must be joined to the root.",
    "increments": "Whether each demand is what is added to the one before.",
    "integral": "Whether whole things are bought. If not, the LP is solved.",
    "lam": "How much to distrust the advice, from 0 to 1. At 1 `adaptive` and `direct` ignore it, and "
    "`phased` only tests a row again when a variable reaches it. `switching` and `follow` do not use λ.",
    "matrices": "The positive semidefinite matrix of each variable: dense, sparse or `LowRank`.",
    "order": "The edges that arrive, in order. With None they are all of the graph's.",
    "pairs": "In order of arrival. Each is two nodes that must be joined to each other.",
    "pos": "Where each node or site lies. With None they come from the graph, or from a layout.",
    "client_pos": "Where each client lies.",
    "problem": "Your `CoveringProblem`.",
    "result": "What a solver returned for these requests, or a plain list of the things to show as chosen.",
    "step": "The number of one request, to draw the run as it stood after that, with the request's cuts. "
    "The result must have a trace.",
    "rhs": "What each row must reach: one number, or one for each.",
    "root": "The node to join. With None it is the graph's `root`, or a directed tree's source. "
    "Failing those it is the first node, with a warning.",
    "rooted": "Whether the tree must hold the root.",
    "roots": "Several roots, of which any will do.",
    "roots in multicast": "The root of each tree.",
    "rows": "In order of arrival: a matrix, or mappings from variable to coefficient, vectors or oracles.",
    "time_limit": "Seconds, after which the best solution so far is taken.",
    "title": "The picture's title.",
    "tree": "A networkx or igraph graph, a frame of edges, or a list of them. It need not be a tree.",
    "trees": "The networks, in a list or by name.",
    "upper": "The most that may be bought of each variable: one number, or one for each.",
    "weight": "The costs: an attribute's name, a mapping, a vector, or a function of a vertex or of an "
    "edge's `(u, v, data)`. None makes them all 1. Each is 0, or from 1e-100 to 1e100.",
    "algorithm": "Your `OnlineAlgorithm`.",
    "advice in switching": "A solution, as a vector.",
    "factor": "A vector, or a matrix with a column for each rank.",
    "requests": "Those that may come, each as the solver takes it.",
    "count": "How many requests are expected.",
    "weights": "How likely each request is. With None they are alike.",
    "take_up": "The chance that a request comes: one number, or one for each.",
    "penalty in premises": "What a request is worth if it comes: one number, or one for each.",
    "until in premises": "The date by which the take-up is expected.",
}
RETURNS = {
    "Selection": "What was bought, what it cost, and a lower bound on the optimum.",
    "FacilityResult": "The open facilities, where each client went, the cost, and a lower bound.",
    "VectorResult": "The amounts `x`, their cost, and a lower bound on the optimum.",
    "Axes": "The matplotlib axes that were drawn on.",
}
RAISES = {
    "InputError": "If an argument or a request is malformed. The message names the place and the cause.",
    "InfeasibleError": "If nothing can serve a request that has no penalty.",
}
SERVING = (
    "online_",
    "offline_",
    "solve",
    "optimum",
    "backtest",
    "learn_advice",
    "tune_lam",
)  # how they start


def add_sections(namespace: Mapping[str, Any], texts: Mapping[str, str] = {}) -> None:
    """To all that a package exports. `texts` are its own, among which `returns` says what is returned.

    Errors, protocols and the records that we return have no parameters for a user to give.
    """
    entries = [
        (*key.partition(" in ")[::2], text)
        for table in (PARAMETERS, texts)
        for key, text in sorted(table.items(), key=lambda item: " in " in item[0])
    ]
    for name in namespace["__all__"]:
        if callable(public := namespace[name]) and public.__doc__:
            own = {parameter: text for parameter, word, text in entries if word in name.lower()}
            public.__doc__ = _with_sections(public, own)


def _with_sections(public: Any, texts: Mapping[str, str]) -> str:
    paragraphs = inspect.cleandoc(public.__doc__).split("\n\n")
    examples = [text for text in paragraphs if text.startswith(">>>")]
    sources = [text.partition(": ")[2] for text in paragraphs if re.match("References?: ", text)]
    parts = [text for text in paragraphs if not re.match(">>>|References?: ", text)]
    if is_called_by_users(public):
        signature = inspect.signature(public)
        given = {_heading(each): texts.get(each.name, "") for each in signature.parameters.values()}
        parts.append(_section("Parameters", given))
        if inspect.isfunction(public):
            kind = getattr(signature.return_annotation, "__name__", signature.return_annotation)
            parts.append(_section("Returns", {kind: texts.get("returns") or RETURNS.get(kind, "")}))
        serves = public.__name__.startswith(SERVING)
        parts.append(_section("Raises", RAISES if serves else {"InputError": RAISES["InputError"]}))
    for title, texts_of in (("References", sources), ("Examples", examples)):
        if texts_of:
            parts.append("\n".join([title, "-" * len(title), *texts_of]))
    return "\n\n".join(parts)


def is_called_by_users(public: Any) -> bool:
    return inspect.isfunction(public) or (
        public.__name__.startswith(("Online", "Forecast", "Premises", "LowRank", "Instance"))
        and not getattr(public, "_is_protocol", False)
    )


def _heading(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}"
    if parameter.default is parameter.empty:
        return parameter.name
    is_plain = isinstance(parameter.default, str | float | int)
    return f"{parameter.name} : {f'default {parameter.default!r}' if is_plain else 'optional'}"


def _section(title: str, entries: Mapping[str, str]) -> str:
    lines = [title, "-" * len(title)]
    for heading, text in entries.items():
        lines += [heading, *_wrapped(text)]
    return "\n".join(lines)


@cache
def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="    ", subsequent_indent="    ")

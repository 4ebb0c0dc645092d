"""The costs of a graph's edges or vertices: from an attribute, a mapping or a vector."""

from collections.abc import Callable, Mapping, Set
from itertools import islice
from typing import Any

from pdla_core.arrays import Array
from pdla_core.errors import InputError
from pdla_core.inputs.advice import warn
from pdla_core.inputs.checks import cost_vector, show, vector
from pdla_core.inputs.frames import is_series, keyed, keyed_or_listed, unviewed
from pdla_core.inputs.labels import Labels

from .array_graph import ArrayGraph
from .columns import NUMBER, Doubt, NoCost, find_cost, find_node_cost, is_numeric, sample_of, truth_of
from .intake import DEFAULT_WEIGHT, attribute, attribute_names, graph_attribute, is_networkx
from .names import cost_rank


def node_weights(graph: Any, weight: Any, nodes: Labels) -> Array | None:
    """Read the vertices' costs. None means that all are 1. A function is given each vertex."""
    weight = keyed_or_listed(unviewed(weight), "weight", nodes)
    if callable(weight) and not isinstance(weight, Mapping):
        weight = [weight(v) for v in nodes.items]
    if isinstance(weight, Mapping):
        weight = [
            weight.get(v, weight.get(alias))
            for v, alias in zip(nodes.items, nodes.aliases or nodes.items, strict=True)
        ]
    return _weights(graph, weight, len(nodes), nodes.name, "vertex")


def edge_weights(graph: Any, weight: Any, nodes: Labels, ends: Array) -> Array | None:
    if callable(weight := unviewed(weight)) and not isinstance(weight, Mapping):
        weight = _by_function(graph, weight, nodes, ends)
    if is_series(weight):  # With no edges for an index, it is a column beside them.
        by_edge = all(isinstance(key, tuple) for key in weight.index[:1])
        weight = keyed(weight, "weight") if by_edge else weight.tolist()
    if isinstance(weight, Mapping):
        weight = _by_edge(graph, weight, nodes, ends)
    return _weights(graph, weight, len(ends), lambda j: tuple(nodes.names(ends[j])), "edge")


def built_flags(graph: Any, built: Any, of_edges: bool) -> Any:
    """If `built` names an attribute, its flags. Anything else stays as it is."""
    if not isinstance(built, str):
        return built
    noun = "edge" if of_edges else "vertex"
    values = attribute(graph, built, of_edges)
    if all(value is None for value in values):
        raise InputError(
            f"built is {built!r}, but no {noun} has that attribute; to name a label, pass a list"
        )
    flags = list(map(truth_of, values))
    if None in flags:
        raise InputError(
            f"some {noun}'s {built!r} is {show(values[flags.index(None)])}; it must be true or false"
        )
    return flags


def _by_function(graph: Any, weight: Callable[..., Any], nodes: Labels, ends: Array) -> list[Any]:
    """It is called as networkx calls it, with the two ends and the edge's attributes."""
    pairs = zip(nodes.names(ends[:, 0]), nodes.names(ends[:, 1]), strict=True)
    if is_networkx(graph):
        return [weight(u, v, graph.adj[u][v]) for u, v in pairs]
    columns = {name: attribute(graph, name, True) for name in attribute_names(graph, True)}
    return [weight(u, v, {name: own[j] for name, own in columns.items()}) for j, (u, v) in enumerate(pairs)]


def _by_edge(graph: Any, weight: Mapping[Any, Any], nodes: Labels, ends: Array) -> list[Any]:
    """An edge's own key comes first. Failing that, it costs the least that is given for its ends."""
    names = nodes.names(ends.ravel())
    least = dict[Any, Any]()
    keys = (
        [key for *_, key in graph.edges(keys=True)] if is_networkx(graph) and graph.is_multigraph() else None
    )

    def by_ends(j: int) -> Any:
        for edge, cost in [] if least else weight.items():
            if isinstance(edge, tuple | frozenset) and len(edge) in (2, 3):
                found = frozenset(map(nodes.find, tuple(edge)[:2]))
                least[found] = min(least[found], _number(cost)) if found in least else _number(cost)
        least[None] = None
        return least.get(frozenset(ends[j].tolist()))

    values = []
    for j, (u, v) in enumerate(zip(names[::2], names[1::2], strict=True)):
        spellings = [(u, v, keys[j]), (v, u, keys[j])] if keys else []
        cost = next((c for c in map(weight.get, [*spellings, (u, v), (v, u)]) if c is not None), None)
        values.append(by_ends(j) if cost is None else cost)
    return values


def _number(value: Any) -> Any:
    return float(value) if isinstance(value, str) and NUMBER.fullmatch(value.strip()) else value


def _default_attribute(graph: Any, of_edges: bool) -> Any:
    """Nothing has a `weight`. Unit costs would be a misreading if something else may be the cost."""
    names = attribute_names(graph, of_edges)
    names = [name for name in names if of_edges or cost_rank(name) is not None]
    samples = {name: sample_of(attribute(graph, name, of_edges)) for name in names}
    if not of_edges:
        return find_node_cost([name for name, cells in samples.items() if is_numeric(cells)])
    return find_cost(samples, unnamed_too=bool(graph_attribute(graph, "table")))


def _has_node_costs(graph: Any) -> bool:
    return any((rank := cost_rank(name)) and rank[0] < 2 for name in attribute_names(graph, False))


def _first(graph: Any, name: str, of_edges: bool) -> Any:
    """The attribute's first value, without a pass over a large graph."""
    if is_networkx(graph):
        return [item[-1] for item in islice((graph.edges if of_edges else graph.nodes)(data=name), 1)]
    return attribute(graph, name, of_edges)[:1]


def _named(graph: Any, weight: str, noun: str) -> tuple[Any, Any]:
    """The attribute that is meant, and its values. Both are None for unit costs."""
    of_edges = noun == "edge"
    name = weight
    values = attribute(graph, weight, of_edges)
    present = any(value is not None for value in values)
    if weight != DEFAULT_WEIGHT and not present:
        names = sorted(map(repr, attribute_names(graph, of_edges)))
        hint = f"; the attributes are {', '.join(names[:8])}" if names else ""
        raise InputError(f"weight is {weight!r}, but no {noun} has it{hint}")
    try:
        if of_edges and (doubt := graph_attribute(graph, "doubt")):
            raise Doubt(doubt)
        if not present:
            name = _default_attribute(graph, of_edges)
            values = None if name is None else attribute(graph, name, of_edges)
            if name is not None and not isinstance(name, int):
                warn(f"no {noun} has a 'weight', so {name!r} is taken as the cost; name it with weight=")
            elif name is None and of_edges and not isinstance(graph, ArrayGraph) and _has_node_costs(graph):
                warn("only the nodes have costs, but edges are what is bought, so each costs 1")
        elif weight == DEFAULT_WEIGHT and any(value is not None for value in _first(graph, "cost", of_edges)):
            warn(f"each {noun} costs its 'weight', though it has a 'cost' too; choose with weight=")
    except NoCost as cause:
        warn(f"every edge costs 1, as {cause}; name the costs with weight=, or pass weight=None")
        return None, None
    except Doubt as error:
        raise InputError(
            f"{error}; give the costs with weight=, or pass weight=None for unit costs"
        ) from None
    return name, values


def _weights(graph: Any, weight: Any, count: int, label: Callable[[int], Any], noun: str) -> Array | None:
    if weight is None or (isinstance(weight, str) and count == 0):
        return None
    if isinstance(weight, str):
        name, values = _named(graph, weight, noun)
        if values is None:
            return None
    elif isinstance(weight, Set) or not hasattr(weight, "__iter__"):
        raise InputError(
            f"weight is {show(weight)}; it must be an attribute name, a function, a mapping or a vector"
        )
    else:
        name = None
        values = vector(weight, "weight", count)

    def what(j: int) -> str:
        return f"the cost of {noun} {show(label(j))}"

    try:
        return cost_vector(values, what)
    except InputError:
        for j, value in enumerate(values):
            if value is None:
                missing = "cost" if name is None else repr(name)
                raise InputError(f"{noun} {show(label(j))} has no {missing}, though others do") from None
        return cost_vector(list(map(_number, values)), what)

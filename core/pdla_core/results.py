"""What solvers return. A result is a snapshot: later requests do not change it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, singledispatch
from html import escape
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .errors import InputError
from .explanation import Explanation
from .traces import Trace


class LaterBound(NamedTuple):
    """A lower bound that takes work, which is done only if the bound is read."""

    known: float
    find: Callable[[], float]
    cost: float


class Purchases(NamedTuple):
    """What a `Selection` holds, whole or in part."""

    labels: Any
    indices: Array
    costs: Array  # of the whole of each
    causes: Array | None  # 1 + the request that each was bought for, or 0 if that is unknown
    built: Array | None = None  # what was there from the start


class _Bound:
    """A field that may be set to a `LaterBound`, and is read as a number."""

    def __get__(self, result: Any, owner: Any = None) -> float:
        if result is None:
            raise AttributeError("lower_bound")  # That tells `dataclass` that there is no default.
        if isinstance(bound := vars(result)["lower_bound"], LaterBound):
            bound = vars(result)["lower_bound"] = min(max(bound.known, bound.find()), bound.cost)
        return bound

    def __set__(self, result: Any, bound: float | LaterBound) -> None:
        vars(result)["lower_bound"] = bound


@dataclass(kw_only=True, repr=False, eq=False)
class Result:
    """The figures that every solver reports. Any result can be passed as the advice of a later run.

    >>> from setcover_pdla import online_set_cover
    >>> online_set_cover([3, 1], [{0, 1}]).as_advice()
    {1: 1.0}
    """

    cost: float
    lower_bound: _Bound = _Bound()  # never above the optimum of the requests so far
    requests: int
    method: str
    cost_history: Array = field(default_factory=lambda: np.empty(0))  # the cost after each request
    advice_covered: int = 0  # requests that the advice covered
    advice_ignored: int = 0  # labels in the advice that the instance lacks
    proved: bool = False  # offline solvers: whether `cost` is proved optimal
    trace: Trace | None = None  # with `trace=True`, a `Step` for each request

    def as_advice(self) -> dict[Any, float]:
        """Return the solution as a mapping from label to value, without its zeros."""
        raise NotImplementedError

    def _built_before(self) -> list[Any]:
        """Return the labels that were already built when this was solved."""
        return []

    def _summary(self) -> list[str]:
        parts = [f"cost={self.cost:.6g}", f"lower_bound={self.lower_bound:.6g}", f"requests={self.requests}"]
        last = (
            f"proved={self.proved}" if self.method == "offline" else f"advice_covered={self.advice_covered}"
        )
        return [*parts, last]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._summary())})"

    def _repr_html_(self) -> str:
        """Return a short summary for notebooks."""
        pairs = (escape(part).replace("_", " ").partition("=") for part in self._summary())
        rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, _, value in pairs)
        return f"<table><caption>{type(self).__name__}, {escape(self.method)}</caption>{rows}</table>"

    def _columns(self) -> dict[str, list[Any]]:
        advice = self.as_advice()
        return {"label": list(advice), "value": list(advice.values())}

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with a row for each thing bought."""
        import pandas as pd

        return pd.DataFrame(self._columns())


@dataclass(kw_only=True, repr=False, eq=False)
class VectorResult(Result):
    """The result of a covering LP or SDP.

    >>> from pdla_core import online_covering_lp
    >>> online_covering_lp([1, 4], [{0: 2}]).x.tolist()
    [0.5, 0.0]
    """

    x: Array
    dual: Any = None  # a `Dual`, with `duals=True`
    _names: Sequence[Any] | None = None

    def as_advice(self) -> dict[Any, float]:
        names = range(len(self.x)) if self._names is None else self._names
        return {names[j]: float(self.x[j]) for j in np.flatnonzero(self.x).tolist()}


@dataclass(kw_only=True, repr=False, eq=False)
class Selection(Result):
    """The result of a front end: the sets, nodes or edges in `chosen`, in the order they were bought.

    >>> from setcover_pdla import online_set_cover
    >>> result = online_set_cover({"a": 3, "b": 9}, [["a"], ["b"]], penalty=5)
    >>> result.chosen, result.declined, result.cost
    (['a'], [1], 8.0)
    """

    chosen: list[Any]
    fractional_cost: float
    integral: bool  # False with `rounding=None`: `chosen` is then empty and `cost` is the fractional cost
    _fractional: Callable[[], dict[Any, float]]
    declined: list[int] = field(default_factory=list)  # requests, by number; empty with `rounding=None`
    waiting: list[int] = field(default_factory=list)  # orders that are not yet decided
    _account: Any = None  # if any request had a penalty
    _purchases: Purchases | None = None
    _explanations: Callable[[], list[Explanation]] = list
    _instance: Any = None  # that `pdla_learn` solved

    @property
    def profit(self) -> float | None:
        """The penalties of the requests that were served, which are their revenues, less what was spent.

        It is None if no request had a penalty.
        """
        return self._money("profit")

    @property
    def lowest_profit(self) -> float | None:
        """The least that `profit` has been. It starts from 0."""
        return self._money("lowest_profit")

    def _money(self, name: str) -> float | None:
        """A checkpoint of an earlier version may not tell the sums, which are then NaN."""
        value = nan if self._account is None else getattr(self._account, name)
        return None if isnan(value) else value

    @property
    def keyed(self) -> list[Any]:
        """`chosen`, with edges as the graph's `edge_subgraph` takes them: on a multigraph, with keys."""
        if self._purchases is None or not self.integral:
            return self.chosen
        return self._purchases.labels.keyed(self._purchases.indices)

    def _built_before(self) -> list[Any]:
        if self._purchases is None or self._purchases.built is None:
            return []
        return self._purchases.labels.names(self._purchases.built)

    def _columns(self) -> dict[str, list[Any]]:
        if self._purchases is None:
            return super()._columns()
        labels, indices, costs, causes, _ = self._purchases
        names = labels.names(indices)
        columns = {part: [name[k] for name in names] for k, part in enumerate(labels.PARTS)} or {
            "label": names
        }
        if not self.integral:
            columns["value"] = [self.fractional[name] for name in names]
        columns["cost"] = (costs * columns.get("value", 1.0)).tolist()
        return columns | (
            {} if causes is None else {"request": [n - 1 if n else None for n in causes.tolist()]}
        )

    def to_networkx(self) -> Any:
        """Return what was bought, as edges or as nodes, each with its `cost` and the `request` that caused
        it.
        """
        import networkx as nx

        graph = nx.Graph()
        columns = self._columns()
        for values in zip(*columns.values(), strict=True):
            row = dict(zip(columns, values, strict=True))
            if "label" in row:
                graph.add_node(row.pop("label"), **row)
            else:
                ends = [
                    (row["tree"], row.pop(end)) if "tree" in row else row.pop(end)
                    for end in ("source", "target")
                ]
                graph.add_edge(*ends, weight=row["cost"], **row)
        return graph

    def to_igraph(self) -> Any:
        """Return the same as an igraph graph, whose vertices have their labels under `name`."""
        import igraph

        return igraph.Graph.from_networkx(self.to_networkx(), vertex_attr_hashable="name")

    def to_geodataframe(self, instance: Any = None) -> Any:
        """Return what was bought, with its geometry.

        Pass the `Instance`, unless `pdla_learn` made this result.
        """
        return geodataframe_of(self._instance if instance is None else instance, self)

    @cached_property
    def explanations(self) -> list[Explanation]:
        """With penalties, or after `explain()`: why each request was served or declined."""
        return self._explanations()

    @cached_property
    def fractional(self) -> dict[Any, float]:
        """The fractional solution, by label. Built on first use."""
        return self._fractional()

    def as_advice(self) -> dict[Any, float]:
        if self.integral:
            return dict.fromkeys(self.chosen, 1.0)
        return {label: value for label, value in self.fractional.items() if value > 0}

    def _summary(self) -> list[str]:
        bought = f"chosen={len(self.chosen)}" if self.integral else "fractional"
        declined = [f"declined={len(self.declined)}"] if self.declined else []
        waiting = [f"waiting={len(self.waiting)}"] if self.waiting else []
        return [*super()._summary(), bought, *declined, *waiting]


def purchase_columns(result: Result) -> dict[str, list[Any]]:
    """Return the columns of `to_dataframe`, which need no pandas."""
    return result._columns()


def account_of(result: Selection) -> Any:
    """Return the account of the solver that made a result, if any request had a penalty."""
    return result._account


def labels_of(result: Selection) -> Any:
    """Return the labels of the solver that made a result, if it kept them."""
    return None if result._purchases is None else result._purchases.labels


@singledispatch
def geodataframe_of(instance: Any, result: Selection) -> Any:
    """The package that has instances and maps registers the answer."""
    raise InputError("pass the Instance that was solved; pdla_datasets.load makes one from a map or a graph")

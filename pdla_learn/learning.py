"""Advice from past instances: the paper's Appendix A, made practical."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from pdla_core import InputError
from pdla_core.inputs.checks import choice, each, is_number, show
from pdla_core.sdp.matrices import dense, read_psd
from pdla_datasets import Instance
from pdla_graphs.intake import is_networkx

from .problems import optimum

STRATEGIES = ("last", "mean", "erm")
Advice = dict[Any, float]


class History:
    """Past instances, oldest first. Each one's optimum is found once, when it is first needed."""

    def __init__(
        self, instances: Any, strategy: str, decay: float, integral: bool, time_limit: float | None
    ) -> None:
        self.instances = [
            _as_instance(item, i) for i, item in enumerate(each(instances, "the past instances"))
        ]
        problems = sorted({instance.problem for instance in self.instances})
        if len(problems) != 1:
            raise InputError(
                f"the past instances must be of one problem, not {' and '.join(problems) or 'none'}"
            )
        choice(strategy, STRATEGIES, "strategy")
        if not is_number(decay) or not 0 < decay <= 1:
            raise InputError(f"decay is {show(decay)}; it must be above 0 and at most 1")
        self.strategy, self.decay = strategy, decay
        self._options = {"integral": integral, "time_limit": time_limit}
        self._optima: dict[int, Any] = {}
        self.all_proved = True

    def _solved(self, instance: Instance) -> Any:
        best = optimum(instance, **self._options)
        self.all_proved &= best.proved
        return best

    def optimum(self, i: int) -> Any:
        if i not in self._optima:
            self._optima[i] = self._solved(self.instances[i])
        return self._optima[i]

    def advice(self, count: int) -> Advice:
        """What the first `count` instances teach."""
        if self.strategy == "last" or count == 1:
            return self.optimum(count - 1).as_advice()
        if self.strategy == "erm":
            return self._cover_all(self.instances[:count])
        totals: dict[Any, list[float]] = {}  # label → weighted sum, weight of the instances that have it
        spelling: dict[Any, Any] = {}
        for i, instance in enumerate(self.instances[:count]):
            weight = max(self.decay ** (count - 1 - i), 1e-300)
            values = {_key(instance, label): v for label, v in self.optimum(i).as_advice().items()}
            for label in instance.labels:
                total = totals.setdefault(
                    spelling.setdefault(key := _key(instance, label), label), [0.0, 0.0]
                )
                total[0] += weight * values.get(key, 0.0)
                total[1] += weight
        return {label: part / whole for label, (part, whole) in totals.items() if part > 0}

    def _cover_all(self, past: list[Instance]) -> Advice:
        union = _union(past)
        if union.problem == "facility_location":  # Openings are paid once, and connections on average.
            union.costs = {facility: cost * len(past) for facility, cost in union.costs.items()}
        return self._solved(union).as_advice()


def _as_instance(item: Any, i: int) -> Instance:
    if is_networkx(item):
        return Instance("vertex_cover", list(item.edges()), graph=item)
    if not isinstance(item, Instance):
        raise InputError(f"past instance {i} is {show(item)}; it must be an Instance or a networkx graph")
    return item


def _key(instance: Instance, label: Any) -> Any:
    """Edges are the same in either direction."""
    return (
        (*label[:-2], frozenset(label[-2:])) if instance.problem in ("group_steiner", "multicast") else label
    )


def _merged(graphs: Sequence[Any]) -> Any:
    """Every node and edge that any of the graphs has, at its latest cost."""
    merged = nx.Graph()
    for graph in graphs:
        merged.add_nodes_from((v, {"weight": cost}) for v, cost in graph.nodes(data="weight", default=1))
        merged.add_weighted_edges_from(
            sorted(graph.edges(data="weight", default=1), key=lambda edge: -edge[2])
        )
        merged.graph |= graph.graph
    return merged


def _by_label(values: Any) -> dict[Any, Any]:
    return dict(values) if hasattr(values, "keys") else dict(enumerate(values))


def _labelled_requests(instance: Instance) -> list[Any]:
    """Requests that name their labels, so that they keep their meaning among other labels."""
    labels, requests = instance.labels, instance.requests
    if instance.problem == "facility_location":
        return [r if hasattr(r, "keys") else dict(zip(labels, r, strict=True)) for r in requests]
    if not sparse.issparse(requests):
        return list(requests)
    rows = sparse.csr_array(requests).tolil()
    entries = [
        {labels[j]: a for j, a in zip(*row, strict=True) if a}
        for row in zip(rows.rows, rows.data, strict=True)
    ]
    return entries if instance.problem == "covering_lp" else [list(row) for row in entries]


def _union(past: list[Instance]) -> Instance:
    """One instance whose solutions cover all of these."""
    last = past[-1]
    if last.problem == "covering_sdp":
        return _stacked(past)
    union = replace(last, requests=[request for instance in past for request in _labelled_requests(instance)])
    if last.problem == "multicast":
        forests = [_by_label(instance.graph) for instance in past]
        union.graph = {
            key: _merged([f[key] for f in forests if key in f]) for forest in forests for key in forest
        }
    elif last.graph is not None:
        union.graph = _merged([instance.graph for instance in past])
        if last.problem == "group_steiner":
            union.root = (
                last.graph.graph.get("root", next(iter(last.graph))) if last.root is None else last.root
            )
    else:
        union.costs = {label: cost for instance in past for label, cost in _by_label(instance.costs).items()}
        if last.problem == "covering_lp":
            union.costs = list(union.costs.values())
    return union


def _stacked(past: list[Instance]) -> Instance:
    """Several semidefinite constraints are one, on block-diagonal matrices."""
    last, past = past[-1], [instance for instance in past if len(instance.requests)]
    if any(len(instance.matrices) != len(last.matrices) for instance in past):
        raise InputError("strategy 'erm' needs the same variables in every past SDP")

    def blocks(matrices: list[Any]) -> Any:
        return sparse.block_diag([np.asarray(dense(read_psd(a, "a past matrix", None))) for a in matrices])

    if not past:
        return last
    matrices = [blocks([instance.matrices[j] for instance in past]) for j in range(len(last.matrices))]
    return replace(last, matrices=matrices, requests=[blocks([instance.requests[-1] for instance in past])])


def learn_advice(
    past_instances: Any,
    strategy: str = "last",
    *,
    decay: float = 0.5,
    integral: bool = False,
    time_limit: float | None = None,
) -> Advice:
    """Advice for the next instance, by label, from past ones in order of time. Labels may come and go.

    `"last"` is the latest optimum. `"mean"` averages each label's value over the optima of the instances that
    have it, each `decay` times as heavy as the next. `"erm"` is the cheapest vector that covers all past
    instances, at the latest costs. Optima are those of the LP unless `integral` is set.

    >>> learn_advice([nx.star_graph(["hub", "a", "b"]), nx.star_graph(["hub", "b", "c"])], "erm")
    {'hub': 1.0}
    """
    history = History(past_instances, strategy, decay, integral, time_limit)
    return history.advice(len(history.instances))

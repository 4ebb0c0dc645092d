"""Advice from past instances: the paper's Appendix A, made practical."""

from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import choice, each, is_number, show
from pdla_datasets import Instance
from pdla_graphs.intake import is_networkx

from .problems import PROBLEMS, optimum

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
        self.problem = PROBLEMS[problems[0]]
        choice(strategy, STRATEGIES, "strategy")
        if not is_number(decay) or not 0 < decay <= 1:
            raise InputError(f"decay is {show(decay)}; it must be above 0 and at most 1")
        self.strategy, self.decay = strategy, decay
        self._options = {"integral": integral, "time_limit": time_limit}
        self._optima: dict[int, Any] = {}
        self._advice: dict[int, Advice] = {}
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
        if count not in self._advice:
            self._advice[count] = self._learn(count)
        return self._advice[count]

    def _learn(self, count: int) -> Advice:
        if self.strategy == "last" or count == 1:
            return self.optimum(count - 1).as_advice()
        if self.strategy == "erm":
            return self._solved(self.problem.union(self.instances[:count])).as_advice()
        totals: dict[Any, list[float]] = {}  # label → weighted sum, weight of the instances that have it
        spelling: dict[Any, Any] = {}
        for i, instance in enumerate(self.instances[:count]):
            weight = max(self.decay ** (count - 1 - i), 1e-300)
            values = {self.problem.identity(label): v for label, v in self.optimum(i).as_advice().items()}
            for label in instance.labels:
                total = totals.setdefault(
                    spelling.setdefault(key := self.problem.identity(label), label), [0.0, 0.0]
                )
                total[0] += weight * values.get(key, 0.0)
                total[1] += weight
        return {label: part / whole for label, (part, whole) in totals.items() if part > 0}


def _as_instance(item: Any, i: int) -> Instance:
    if is_networkx(item):
        return Instance("vertex_cover", list(item.edges()), graph=item)
    if not isinstance(item, Instance):
        raise InputError(f"past instance {i} is {show(item)}; it must be an Instance or a networkx graph")
    return item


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

    >>> import networkx as nx
    >>> learn_advice([nx.star_graph(["hub", "a", "b"]), nx.star_graph(["hub", "b", "c"])], "erm")
    {'hub': 1.0}
    """
    history = History(past_instances, strategy, decay, integral, time_limit)
    return history.advice(len(history.instances))

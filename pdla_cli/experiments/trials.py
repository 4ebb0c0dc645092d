"""The experiments of the paper's section 4, and the same on trees. A trial depends on its arguments alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from scipy import sparse

from pdla_core import offline_covering_lp, online_covering_lp
from pdla_core.arrays import Array
from pdla_core.inputs.options import METHODS
from pdla_datasets import Instance, random_tree, synthetic
from pdla_learn import optimum, solve
from setcover_pdla import online_vertex_cover

LAM = 0.1
NO_ADVICE, NAIVE = "no advice", "scaled advice"
Point = tuple[str, str, float, float]  # advice, method, x, cost over the optimum


class Trial(NamedTuple):
    figure: str
    number: int
    seed: int
    quick: bool
    weeks: tuple[Array, ...] = ()  # Oregon-1's edges, with the routers numbered from 0

    def grid(self) -> list[float]:
        return np.linspace(0, 1, 3 if self.quick else 11).round(2).tolist()


class Work:
    """An instance with its optimum. Covering LPs have no boxes, as in the paper; trees are rounded."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.best = optimum(instance)

    def cost(self, advice: Any, lam: float, method: str) -> float:
        return solve(self.instance, advice, lam, method=method).cost

    def drifted(self, step: int, rng: np.random.Generator) -> "Work":
        raise NotImplementedError

    def rivals(self, advice: dict[Any, float]) -> dict[str, float]:
        """Return the costs of other ways to use corrupted advice."""
        return {}

    def points(self, name: str, advice: Any, x: float, lam: float = LAM) -> Iterator[Point]:
        for method in METHODS:
            yield name, method, x, self.cost(advice, lam, method) / self.best.cost


class TreeWork(Work):
    def drifted(self, step: int, rng: np.random.Generator) -> Work:
        """Draw one group afresh."""
        groups = list(self.instance.requests)
        leaves = [v for v, degree in self.instance.graph.degree if degree == 1 and v]
        groups[step % len(groups)] = rng.choice(leaves, len(groups[0]), replace=False).tolist()
        return TreeWork(replace(self.instance, requests=groups))


class MatrixWork(Work):
    def drifted(self, step: int, rng: np.random.Generator) -> Work:
        """Flip n entries."""
        matrix = self.instance.requests.toarray()
        flipped = rng.choice(matrix.size, len(matrix), replace=False)
        matrix.flat[flipped] = 1 - matrix.flat[flipped]
        return MatrixWork(replace(self.instance, requests=sparse.csr_array(matrix)))

    def rivals(self, advice: dict[Any, float]) -> dict[str, float]:
        """Return the advice times the least factor that covers every row; infinite if it misses a row
        altogether.
        """
        x = np.zeros(len(self.instance.costs))
        x[list(advice)] = list(advice.values())
        least = (self.instance.requests @ x).min()
        return {NAIVE: float(self.instance.costs @ x / least) if least > 0 else inf}


class Week(MatrixWork):
    """Fractional vertex cover. `phased` is the paper's algorithm with no boxes."""

    def __init__(self, edges: Array, costs: Array, rng: np.random.Generator) -> None:
        self.edges = edges = rng.permutation(edges)
        entries = (np.ones(edges.size), edges.ravel(), np.arange(0, edges.size + 1, 2))
        self.instance = Instance(
            "covering_lp", sparse.csr_array(entries, (len(edges), len(costs))), costs=costs
        )
        self.best = offline_covering_lp(costs, self.instance.requests, upper=1)

    def cost(self, advice: Any, lam: float, method: Any) -> float:
        costs = self.instance.costs
        if method == "phased":
            return online_covering_lp(costs, self.instance.requests, advice, lam, method=method).cost
        return online_vertex_cover(self.edges, advice, lam, weight=costs, method=method, rounding=None).cost


Maker = Callable[[Trial, np.random.Generator], Work]


def _matrix(trial: Trial, rng: np.random.Generator) -> Work:
    return MatrixWork(
        replace(synthetic(60 if trial.quick else 500, seed=int(rng.integers(2**32))), problem="covering_lp")
    )


def _tree(trial: Trial, rng: np.random.Generator) -> Work:
    return TreeWork(
        random_tree(*((60, 8, 3) if trial.quick else (300, 30, 5)), seed=int(rng.integers(2**32)))
    )


def _corrupt(work: Work, source: Work, trial: Trial, rng: np.random.Generator) -> Iterator[Point]:
    baseline = list(work.points(NO_ADVICE, None, 0))
    for rate in trial.grid():
        advice = {label: value for label, value in source.best.as_advice().items() if rng.random() >= rate}
        yield from work.points("corrupted optimum", advice, rate)
        for rival, cost in work.rivals(advice).items():
            yield "corrupted optimum", rival, rate, cost / work.best.cost
        yield from ((name, method, rate, ratio) for name, method, _, ratio in baseline)


def _follow(works: list[Work], first_x: int) -> Iterator[Point]:
    for x, (previous, work) in enumerate(zip(works, works[1:], strict=False), first_x):
        yield from work.points("first optimum", works[0].best, x)
        yield from work.points("previous optimum", previous.best, x)
        yield from work.points(NO_ADVICE, None, x)


def _lambda(first: Maker, trial: Trial, rng: np.random.Generator) -> Iterator[Point]:
    work = first(trial, rng)
    for lam in trial.grid():
        yield from work.points("the optimum", work.best, lam, lam)


def _corruption(first: Maker, trial: Trial, rng: np.random.Generator) -> Iterator[Point]:
    work = first(trial, rng)
    return _corrupt(work, work, trial, rng)


def _drift(first: Maker, trial: Trial, rng: np.random.Generator) -> Iterator[Point]:
    works = [first(trial, rng)]
    for step in range(3 if trial.quick else 20):
        works.append(works[-1].drifted(step, rng))
    return _follow(works, 1)


def _weeks(trial: Trial, count: int, rng: np.random.Generator) -> list[Work]:
    costs = 1 - rng.random(max(edges.max() for edges in trial.weeks) + 1)
    return [Week(edges, costs, rng) for edges in trial.weeks[:count]]


def _oregon_time(trial: Trial, rng: np.random.Generator) -> Iterator[Point]:
    return _follow(_weeks(trial, 3 if trial.quick else 9, rng), 2)


def _oregon_corruption(trial: Trial, rng: np.random.Generator) -> Iterator[Point]:
    first, second = _weeks(trial, 2, rng)
    return _corrupt(second, first, trial, rng)


class Experiment(NamedTuple):
    run: Callable[[Trial, np.random.Generator], Iterator[Point]]
    trials: int
    title: str
    axis: str


EXPERIMENTS = {
    "lambda": Experiment(partial(_lambda, _matrix), 20, "Synthetic matrices, fractional", "λ"),
    "corruption": Experiment(
        partial(_corruption, _matrix), 20, "Synthetic matrices, fractional", "corruption rate"
    ),
    "drift": Experiment(partial(_drift, _matrix), 20, "Synthetic matrices, fractional", "step"),
    "oregon_time": Experiment(_oregon_time, 5, "Oregon-1, fractional", "week"),
    "oregon_corruption": Experiment(_oregon_corruption, 5, "Oregon-1 week 2, fractional", "corruption rate"),
    "steiner_lambda": Experiment(partial(_lambda, _tree), 20, "Group Steiner on random trees", "λ"),
    "steiner_corruption": Experiment(
        partial(_corruption, _tree), 20, "Group Steiner on random trees", "corruption rate"
    ),
    "steiner_drift": Experiment(partial(_drift, _tree), 20, "Group Steiner on random trees", "step"),
}


def run_trial(trial: Trial) -> tuple[str, int, list[Point]]:
    rng = np.random.default_rng([trial.seed, crc32(trial.figure.encode()), trial.number])
    return trial.figure, trial.number, list(EXPERIMENTS[trial.figure].run(trial, rng))

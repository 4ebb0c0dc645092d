"""Online set cover: elements arrive, each with the sets that hold it."""

from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import Selection
from pdla_core.batching import Batch
from pdla_core.engine.rehearsal import ON_ROWS, ON_SETS, Repertoire
from pdla_core.inputs.advice import Seer
from pdla_core.inputs.labels import labelled_costs
from pdla_core.inputs.options import engine_for, ledger_for
from pdla_core.inputs.rows import Rows
from pdla_core.lp import LEAN
from pdla_core.solver import RoundingSolver

from .elements import incidence, read_element, read_elements, read_incidence
from .foresight import foresee_elements
from .rounding_kernel import cover_elements


class OnlineSetCover(RoundingSolver):
    """`online_set_cover`, one element at a time.

    >>> solver = OnlineSetCover({"north": 3, "south": 1})
    >>> solver.cover(["north", "south"]), solver.cover(["south"])
    (['south'], [])
    """

    def __init__(
        self,
        costs: Any,
        advice: Any = None,
        lam: float = 0.1,
        *,
        method: str = "adaptive",
        rounding: str | None = "guarded",
        seed: int | None = 0,
        history: bool = True,
    ) -> None:
        sets, prices = labelled_costs(costs, "set")
        self._ledger = ledger_for(len(sets), rounding, seed)
        super().__init__(engine_for(prices, 1.0, lam, method, lean=LEAN), sets, advice, method, history)

    def _repertoire(self) -> Repertoire:
        return ON_SETS if self._integral else ON_ROWS

    def cover(self, request: Any) -> Any:
        """Cover the element that these sets hold. Returns the sets bought for it.

        With `rounding=None` it returns how far each set's fraction rose.
        """
        row = read_element(request, self._labels, self._engine["requests"])
        mark = self._mark()
        self._run(row)
        return self._news(mark, row.indices)

    def cover_all(self, requests: Any) -> None:
        if not sparse.issparse(requests := read_elements(requests, self._labels)):
            return super().cover_all(requests)
        self._run(read_incidence(requests, self._labels, self._engine["requests"]))
        self._forget_news()

    def _seer(self) -> Seer:
        return Seer("set_cover", lambda *given: foresee_elements(self._labels, self._still_to_pay(), *given))

    def _buy_together(self, requests: Any, batch: Batch) -> bool:
        return batch.cover_rows(incidence(requests, self._labels))

    def _run(self, rows: Rows) -> None:
        arrays = self._engine.reserve(rows.longest)
        for starts in rows.batches():
            costs = np.empty(len(starts) - 1)
            cover_elements(arrays, self._ledger, self._rehearsal.arrays, starts, rows.indices, costs)
            self._record(costs)


def online_set_cover(
    costs: Any,
    elements: Any,
    advice: Any = None,
    lam: float = 0.1,
    *,
    method: str = "adaptive",
    rounding: str | None = "guarded",
    seed: int | None = 0,
    history: bool = True,
) -> Selection:
    """Buy sets so that each element is covered when it arrives.

    On every run the cost is at most 7 times that of `greedy`, of `direct` and, unless λ = 1, of `follow`. For
    m elements in at most d sets each, `direct` expects to pay O(log m) times its fractional cost. That is at
    most 2/(1−λ) times the cost of feasible advice, and 4·ln(1 + 4d/λ) times the optimum whatever the advice.
    An element takes time near linear in the number of its sets.

    `costs` is a sequence or a mapping from label to cost. `elements` is a sparse matrix with a row for each
    element, or an iterable of lists of the sets that hold each element.

    >>> costs = {"hub": 1.5, "a": 1, "b": 1, "c": 1}
    >>> online_set_cover(costs, [["hub", "a"], ["hub", "b"], ["hub", "c"]], advice={"hub"}).chosen
    ['hub']

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022.
    """
    solver = OnlineSetCover(costs, advice, lam, method=method, rounding=rounding, seed=seed, history=history)
    solver.cover_all(elements)
    return solver.result()

"""Online covering linear programs: minimise c·x subject to A x ≥ b and 0 ≤ x ≤ upper."""

from typing import Any, Unpack, cast

from pdla_core.arguments import AdviceLike, Each, Oracle, Requests, Values
from pdla_core.online.options import EngineOptions, lists_its_keywords
from pdla_core.online.solver import OnlineSolver
from pdla_core.results import VectorResult

from .backend import LpBackend


class OnlineCoveringLP(OnlineSolver):
    """`online_covering_lp`, one row at a time.

    >>> solver = OnlineCoveringLP([1.0, 4.0], upper=1)
    >>> solver.cover({1: 2.0})
    {1: 0.5}
    """

    _BACKEND = LpBackend

    @lists_its_keywords
    def __init__(
        self,
        costs: Values,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        upper: Each = None,
        duals: bool = False,
        **options: Unpack[EngineOptions],
    ) -> None:
        settings = self._read_options(options)
        self._start(LpBackend(costs, upper, lam, settings, duals), advice, settings)

    def cover(self, request: Values | Oracle, rhs: float = 1.0) -> dict[Any, float]:
        """Cover a row, or all rows of a separation oracle. Returns how far each variable rose."""
        return cast(dict[Any, float], self._loop.cover((request, rhs), {}))

    def cover_all(self, requests: Requests, rhs: Each = 1.0) -> None:
        """Cover rows in order, as `cover` would. `rhs` is one number, or one for each row."""
        listed = cast(LpBackend, self._loop.backend).listed(requests, rhs)
        self._loop.cover_all(requests, listed, {}, lambda pair: self.cover(*pair), self._cover_is_replaced)

    def result(self) -> VectorResult:
        """Return x and its cost, as they are now."""
        return cast(VectorResult, self._loop.result())


@lists_its_keywords
def online_covering_lp(
    costs: Values,
    rows: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    upper: Each = None,
    rhs: Each = 1.0,
    duals: bool = False,
    **options: Unpack[EngineOptions],
) -> VectorResult:
    """Cover rows as they arrive, only ever raising x.

    With the default method, the cost on every run is at most 7 times that of `greedy`, of `direct` and,
    unless λ = 1, of `follow`. `direct` pays at most 2/(1−λ) times the cost of feasible advice, and with any
    advice 4·ln(1 + 4d/λ) times the optimum, for rows of at most d entries. Work per row follows its
    non-zeros.

    `rows` is a dense or sparse matrix, or an iterable of requests. A request is `{index: coefficient}`, a
    vector, a pair `(row, right-hand side)`, or a separation oracle: a function that takes a vector and
    returns a row which that vector violates, or None. Oracles are also called on the advice.
    With `duals=True` the result has the `Dual` that proves its lower bound, and all rows are kept for it.

    >>> result = online_covering_lp([1, 1, 3], [{0: 1, 2: 1}, {1: 1, 2: 1}], advice=[1, 1, 0], lam=0)
    >>> result.x.round(6).tolist(), result.lower_bound
    ([1.0, 1.0, 0.0], 2.0)

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022, section 2.
    """
    solver = OnlineCoveringLP(costs, advice, lam, upper=upper, duals=duals, **options)
    solver.cover_all(rows, rhs)
    return solver.result()

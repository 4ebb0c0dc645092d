"""Online covering semidefinite programs: minimise c·x subject to Σ x_j A_j ⪰ B and 0 ≤ x ≤ upper."""

from collections.abc import Iterable
from typing import Any, Unpack, cast

from pdla_core.arguments import AdviceLike, Each, Matrix, Requests, Values
from pdla_core.inputs.checks import each
from pdla_core.inputs.requests import each_request
from pdla_core.online.options import EngineOptions, lists_its_keywords
from pdla_core.online.solver import OnlineSolver
from pdla_core.results import VectorResult

from .backend import SdpBackend
from .matrices import LowRank


class OnlineCoveringSDP(OnlineSolver):
    """`online_covering_sdp`, one demand at a time.

    >>> import numpy as np
    >>> solver = OnlineCoveringSDP([1, 1], [np.diag([1, 0]), np.diag([0, 1])], upper=1)
    >>> solver.cover(np.diag([1, 0])), solver.cover(np.diag([0, 1]), increment=True)
    ({0: 1.0}, {1: 1.0})
    """

    _BACKEND = SdpBackend

    @lists_its_keywords
    def __init__(
        self,
        costs: Values,
        matrices: Requests,
        advice: AdviceLike = None,
        lam: float = 0.1,
        *,
        upper: Each = None,
        duals: bool = False,
        **options: Unpack[EngineOptions],
    ) -> None:
        settings = self._read_options(options)
        self._start(SdpBackend(costs, matrices, upper, lam, settings, duals), advice, settings)

    def cover(
        self, request: Matrix | Iterable[Iterable[complex]] | LowRank, *, increment: bool = False
    ) -> dict[Any, float]:
        """Meet a demand, given whole or as what it adds to the last. Returns how far each variable rose."""
        return cast(dict[Any, float], self._loop.cover((request, increment), {}))

    def cover_all(self, requests: Requests) -> None:
        """Meet whole demands in order. Each is checked against the one before, so none is read ahead."""
        demands = iter(each_request(requests, "the requests"))
        self._loop.cover_all(demands, demands, {}, self.cover, self._cover_is_replaced)

    def result(self) -> VectorResult:
        """Return x and its cost, as they are now."""
        return cast(VectorResult, self._loop.result())


@lists_its_keywords
def online_covering_sdp(
    costs: Values,
    matrices: Requests,
    demands: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    *,
    upper: Each = None,
    increments: bool = False,
    duals: bool = False,
    **options: Unpack[EngineOptions],
) -> VectorResult:
    """Keep Σ x_j A_j ⪰ B, to within 1e-7·‖B‖, as the demand B grows, only ever raising x.

    The cost is at most 7 times that of feasible advice if λ < 1, and 7 times `direct`'s bound against the
    optimum, which is 4.02·ln(1 + 4.04n/λ). A demand takes a handful of eigendecompositions of a d × d matrix.

    Matrices and demands are positive semidefinite, real or complex, and dense, sparse or `LowRank`. With
    `increments=True` each demand is what is added to the one before. With `duals=True` the result has the
    `Dual` that proves its lower bound.

    >>> import numpy as np
    >>> result = online_covering_sdp([1, 1], [LowRank([1, 1]), LowRank([1, -1])], [np.eye(2)], [0.5, 0.5], 0)
    >>> result.x.round(3).tolist()
    [0.5, 0.5]

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022, section 3.
    """
    solver = OnlineCoveringSDP(costs, matrices, advice, lam, upper=upper, duals=duals, **options)
    for demand in each(demands, "demands"):
        solver.cover(demand, increment=increments)
    return solver.result()

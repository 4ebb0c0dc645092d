"""Online set cover: elements arrive, each with the sets that hold it."""

from functools import partial
from typing import Any, Unpack

from pdla_core import Selection
from pdla_core.arguments import AdviceLike, Members, Requests, Values
from pdla_core.inputs.terms import SetTermKeywords
from pdla_core.online.options import SetCoverOptions, lists_its_keywords
from pdla_core.online.solver import BuyingSolver, run_through

from .set_backend import SetBackend


class OnlineSetCover(BuyingSolver):
    """`online_set_cover`, one element at a time.

    >>> solver = OnlineSetCover({"north": 3, "south": 1})
    >>> solver.cover(["north", "south"]), solver.cover(["south"])
    (['south'], [])
    """

    _BACKEND = SetBackend
    _OPTIONS = SetCoverOptions
    _TERMS = SetTermKeywords

    @lists_its_keywords
    def __init__(
        self, costs: Values, advice: AdviceLike = None, lam: float = 0.1, **options: Unpack[SetCoverOptions]
    ) -> None:
        settings = self._read_options(options)
        self._start(SetBackend(costs, lam, settings), advice, settings)

    @lists_its_keywords
    def cover(self, request: Members, **terms: Unpack[SetTermKeywords]) -> Any:
        """Cover the element that these sets hold. Returns the sets bought for it.

        With `rounding=None` it returns how far each set's fraction rose.
        """
        return self._loop.cover(request, self._checked(terms, "cover"))

    @lists_its_keywords
    def cover_all(self, requests: Requests, **terms: Unpack[SetTermKeywords]) -> None:
        """Cover elements in order, as `cover` would. Each term is one number, or one for each element."""
        self._cover_all(requests, self._checked(terms, "cover_all"))

    @lists_its_keywords
    def cover_batch(self, requests: Requests, **terms: Unpack[SetTermKeywords]) -> Any:
        """Cover elements that are known together, and return the sets bought for all of them.

        The default method plans them jointly. If any element is bad, nothing changes.
        """
        return self._loop.cover_batch(requests, self._checked(terms, "cover_batch"), self.cover_all)


@lists_its_keywords
def online_set_cover(
    costs: Values,
    elements: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    **options: Unpack[SetCoverOptions],
) -> Selection:
    """Buy sets so that each element is covered when it arrives.

    With the default method and rounding, the cost on every run is at most 7 times that of `greedy`, of
    `direct` and, unless λ = 1, of `follow`. For m elements in at most d sets each, `direct` expects to pay
    O(log m) times its fractional cost. That is at most 2/(1−λ) times the cost of feasible advice, and 4·ln(1
    + 4d/λ) times the optimum whatever the advice. An element takes time near linear in the number of its
    sets.

    `costs` is a sequence or a mapping from label to cost. `elements` is a sparse matrix with a row for each
    element, or an iterable of lists of the sets that hold each element. Sets that are `built` are held
    from the start. An element may be declined at its `penalty`, and needs `times` distinct sets.

    >>> costs = {"hub": 1.5, "a": 1, "b": 1, "c": 1}
    >>> online_set_cover(costs, [["hub", "a"], ["hub", "b"], ["hub", "c"]], advice={"hub"}).chosen
    ['hub']

    Reference: Grigorescu, Lin, Silwal, Song and Zhou, NeurIPS 2022.
    """
    return run_through(partial(OnlineSetCover, costs, advice, lam), elements, options)

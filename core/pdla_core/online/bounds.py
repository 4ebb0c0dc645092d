"""The proved bounds of docs/guarantees.md as numbers, from what each backend says of its rows."""

from math import inf, log1p
from typing import NamedTuple

from pdla_core.engine.covering import ORACLE_OVERSHOOT
from pdla_core.engine.guard_kernel import BUDGET

FULL_TRUST = 1.5  # At λ = 0, `adaptive` pays at most this multiple of what `follow` does.


class Guarantee(NamedTuple):
    """What is proved of a solver's cost. Infinity means that nothing is.

    The cost is at most `consistency` times that of advice which serves every request, and at most
    `robustness` times the optimum, whatever the advice. Where a random rounding enters, that holds in
    expectation. Any sum that is `at_risk` comes on top. If `of_fractions`, the bounds are on the result's
    `fractional_cost`, and not on the whole things that were rounded from it.

    >>> from pdla_core import OnlineCoveringLP
    >>> OnlineCoveringLP([1, 2], lam=0.5, method="direct").guarantee().consistency
    4.0
    """

    consistency: float
    robustness: float
    of_fractions: bool


class Extent(NamedTuple):
    """How large a run is, as far as the bounds depend on that."""

    requests: int
    longest: int  # the most ways that a request has to be served, without declining it
    has_penalties: bool = False
    most_times: int = 1

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of requests, but at least 1."""
        return max(self.requests, 1)

    @property
    def entries(self) -> int:
        """The most entries in a row, with the variable that declines."""
        return max(self.longest, 1) + self.has_penalties


class Advisers(NamedTuple):
    """What the bounds need to know of the advice."""

    number: int = 1
    are_whole: bool = False  # whether they advise only whole things
    may_revise: bool = False  # whether one is a forecast, whose planner changes its plan


class Growth(NamedTuple):
    """How the engine and its rounding run on an instance."""

    longest: int  # d
    overshoot: float = 1.0  # τ
    lean: float = 0.0  # σ
    shortcuts: float = 0.0  # γ, if it may take any
    rounding: float = 1.0  # the expected cost of the whole things over that of the fractions
    greedy: float = inf  # the most that `greedy` can cost, over the optimum
    by_paths: bool = False  # whether `follow` buys whole paths even with no rounding
    narrowing: float = 1.0  # how much dearer the optimum may be among the options that the engine looks at

    def of_direct(self, lam: float, advisers: int = 1) -> Guarantee:
        """Return the bounds on the fractional cost of `direct`."""
        rate = (1 + self.overshoot) * (1 + self.shortcuts)
        least_share = lam * (1 - self.lean) / self.longest  # ε
        for_several = 2 * advisers if advisers > 1 else 1
        consistency = for_several * rate / (1 - lam) if lam < 1 else inf
        robustness = 2 * rate * self.narrowing * log1p(2 * self.overshoot / least_share) if lam > 0 else inf
        return Guarantee(consistency, robustness, of_fractions=True)

    def guarantee(self, lam: float, method: str, buys_whole: bool, advisers: Advisers) -> Guarantee:
        """Return the bounds on what `adaptive` buys, or on another method's fractional cost."""
        if method == "adaptive":
            return self._of_adaptive(lam, buys_whole, advisers)
        if method == "direct":
            return self.of_direct(lam, advisers.number)
        if method == "switching":
            without_advice = self._replace(lean=0.0).of_direct(1.0)
            return Guarantee(2.0, 2 * without_advice.robustness, of_fractions=True)

        # The paper gives the bounds of `phased` without their constants. The baselines have none to speak of.
        return Guarantee(inf, inf, of_fractions=True)

    def _of_adaptive(self, lam: float, buys_whole: bool, advisers: Advisers) -> Guarantee:
        """Return the bounds of `adaptive`.

        The guard keeps the cost within a factor of the best of `direct`, `greedy` and `follow`.
        """
        factor = BUDGET + 2 + max(advisers.number, 1)
        consistency, robustness, _ = self.of_direct(lam, advisers.number)
        if buys_whole:
            consistency = min(self.rounding * consistency, self.greedy)
            robustness = min(self.rounding * robustness, self.greedy)

        # `follow` pays no more than the advice, unless it must round fractional advice up.
        rounds_advice_up = not advisers.are_whole and (buys_whole or self.by_paths)
        if lam == 1 or rounds_advice_up:
            return Guarantee(factor * consistency, factor * robustness, of_fractions=False)
        is_trusted = lam == 0 and advisers.number <= 1 and not advisers.may_revise
        return Guarantee(FULL_TRUST if is_trusted else factor, factor * robustness, of_fractions=False)


def growth_by_cuts(extent: Extent, shortcuts: float, rounding: float = inf) -> Growth:
    """Return the growth of an engine that covers an oracle's cuts, as on trees, graphs and the driver."""
    return Growth(extent.entries, ORACLE_OVERSHOOT, 0.0, shortcuts, rounding, extent.count, by_paths=True)

"""The proved bounds of docs/guarantees.md, and what they need to know of each problem's rows."""

from math import ceil, e, inf, log, log1p, log2
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.driver.methods import CREDIT
from pdla_core.engine.covering import ORACLE_OVERSHOOT
from pdla_core.engine.guard_kernel import BUDGET
from pdla_core.engine.ledger_kernel import GUARD
from pdla_core.engine.methods_kernel import SHORTCUT
from pdla_core.inputs.terms import read_terms
from pdla_core.lp.vectors import LEAN
from pdla_core.sdp.online import OVERSHOOT
from pdla_datasets.instance import Instance, count_of, held
from steiner_pdla.facilities.direct_kernel import NEARBY
from steiner_pdla.network import Network
from steiner_pdla.trees.tree_kernel import GUARD as TREE_GUARD
from steiner_pdla.trees.tree_kernel import WIDE


class Growth(NamedTuple):
    """How the engine and its rounding run on an instance."""

    longest: int  # d
    overshoot: float = 1.0  # τ
    lean: float = 0.0  # σ
    shortcuts: float = 0.0  # γ, if it may take any
    rounding: float | None = None  # the expected whole cost over the fractional; None if nothing is rounded
    greedy: float = inf  # the most that `greedy` can cost, over the optimum
    by_paths: bool = False  # whether `follow` buys whole paths even with no rounding
    narrowing: float = 1.0  # how much dearer the optimum may be among the options that the engine looks at

    def direct(self, lam: float) -> tuple[float, float]:
        """Consistency and robustness of the fractional cost of `direct`, with one adviser."""
        rate = (1 + self.overshoot) * (1 + self.shortcuts)
        spread = lam * (1 - self.lean) / self.longest
        robustness = 2 * rate * self.narrowing * log1p(2 * self.overshoot / spread) if lam > 0 else inf
        return rate / (1 - lam) if lam < 1 else inf, robustness

    def bounds(
        self, lam: float, method: str, rounding: str | None, whole_advice: bool
    ) -> tuple[float, float]:
        """Those of what `adaptive` buys, or of another method's fractional cost. Infinity means no bound."""
        if method == "switching":
            return 2.0, 2 * self._replace(lean=0.0).direct(1.0)[1]
        if method == "direct" or (method == "adaptive" and rounding == "randomized"):
            return self.direct(lam)
        if method != "adaptive":
            return inf, inf
        whole = rounding is not None and self.rounding is not None
        consistency, robustness = self.direct(lam)
        if whole and self.rounding is not None:
            consistency, robustness = (min(self.rounding * b, self.greedy) for b in (consistency, robustness))
        if lam < 1 and (whole_advice or not (whole or self.by_paths)):
            consistency = 1.0  # that of `follow`
        return (BUDGET + 3) * consistency, (BUDGET + 3) * robustness


def _count(instance: Instance) -> int:
    return max(count_of(instance.requests), 1)


def _longest(instance: Instance, lists_labels: bool = True) -> int:
    penalty_var = instance.penalty is not None
    if sparse.issparse(instance.requests):
        return int(np.diff(instance.requests.tocsr().indptr).max(initial=1)) + penalty_var
    return (
        max(map(len, instance.requests), default=1) if lists_labels else len(instance.labels)
    ) + penalty_var


def _on_tree(instance: Instance, longest: int, moves: float) -> Growth:
    """`moves` is how often the key of one of an edge's coins can change."""
    levels, rounds = ceil(log2(2 * longest)), 1 + log(_count(instance))
    rounding = TREE_GUARD + (4 * levels + 5) * rounds * 2 * (1 + levels * moves) + rounds
    return Growth(
        longest,
        ORACLE_OVERSHOOT,
        0.0,
        SHORTCUT if longest > WIDE else 0.0,
        rounding,
        _count(instance),
        by_paths=True,
    )


def of_edges(instance: Instance) -> Growth:
    size = 2 + (instance.penalty is not None)
    return Growth(size, rounding=GUARD + size, greedy=_count(instance))


def of_sets(instance: Instance) -> Growth:
    rounding = GUARD + (1 + 1 / e) * (1 + log(_count(instance)))
    if (times := int(np.max(read_terms(times=instance.times).times, initial=1))) > 1:
        sure = 2 if instance.penalty is None else 2 * times
        rounding += sure + 2 * (1 + log(times * _count(instance))) + (1 + log(_count(instance))) / e
    return Growth(_longest(instance), lean=LEAN, rounding=rounding, greedy=_count(instance))


def of_rows(instance: Instance) -> Growth:
    return Growth(_longest(instance, False), lean=LEAN)


def of_demands(instance: Instance) -> Growth:
    return Growth(len(instance.labels), OVERSHOOT, LEAN)


def of_facilities(instance: Instance) -> Growth:
    growth = _on_tree(instance, _longest(instance), 0)
    return growth._replace(narrowing=NEARBY / (NEARBY - ORACLE_OVERSHOOT)) if growth.shortcuts else growth


def of_forests(instance: Instance) -> Growth:
    return _on_tree(instance, _longest(instance, False), log2(1 + len(instance.labels)))


def of_any_problem(instance: Instance) -> Growth:
    """As the plain driver runs it. Its rounding has no bound that holds for every problem."""
    return Growth(
        _longest(instance, False), ORACLE_OVERSHOOT, 0.0, CREDIT * SHORTCUT, inf, _count(instance), True
    )


def of_groups(instance: Instance) -> Growth:
    longest, count = _longest(instance), _count(instance)
    if Network(
        held(instance, "graph"), None if instance.roots else instance.root, None, instance.roots
    ).is_tree:
        growth = _on_tree(instance, longest, log2(1 + len(instance.labels)))
    else:  # The embedding's constant is not worked out, so the bound on whole edges is that of `greedy`.
        growth = of_any_problem(instance)._replace(shortcuts=SHORTCUT)
    return growth._replace(greedy=min(count, 4 * (1 + log(count))) if longest == 1 else count)

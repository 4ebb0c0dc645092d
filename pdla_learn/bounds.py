"""The proved bounds of docs/guarantees.md, and what they need to know of each problem's rows."""

from math import inf, log1p
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdla_core.engine.covering import ORACLE_OVERSHOOT
from pdla_core.engine.methods_kernel import SHORTCUT
from pdla_core.lp import LEAN
from pdla_core.sdp.online import OVERSHOOT
from pdla_datasets import Instance
from steiner_pdla.network import Network
from steiner_pdla.trees.tree_kernel import WIDE


class Growth(NamedTuple):
    """How the engine runs on an instance."""

    longest: int  # d
    overshoot: float = 1.0  # τ
    lean: float = 0.0  # σ
    shortcuts: bool = False

    def bounds(self, lam: float) -> tuple[float, float]:
        """Consistency and robustness of `direct` with one adviser."""
        rate = (1 + self.overshoot) * (1 + SHORTCUT if self.shortcuts else 1)
        spread = lam * (1 - self.lean) / self.longest
        return rate / (1 - lam) if lam < 1 else inf, 2 * rate * log1p(
            2 * self.overshoot / spread
        ) if lam > 0 else inf


def _longest(instance: Instance, lists_labels: bool = True) -> int:
    if sparse.issparse(instance.requests):
        return int(np.diff(instance.requests.tocsr().indptr).max(initial=1))
    return max(map(len, instance.requests), default=1) if lists_labels else len(instance.labels)


def _on_cuts(longest: int) -> Growth:
    return Growth(longest, ORACLE_OVERSHOOT, shortcuts=longest > WIDE)


def of_edges(instance: Instance) -> Growth:
    return Growth(2)


def of_sets(instance: Instance) -> Growth:
    return Growth(_longest(instance), lean=LEAN)


def of_rows(instance: Instance) -> Growth:
    return Growth(_longest(instance, False), lean=LEAN)


def of_demands(instance: Instance) -> Growth:
    return Growth(len(instance.labels), OVERSHOOT, LEAN)


def of_facilities(instance: Instance) -> Growth:
    return _on_cuts(_longest(instance))


def of_forests(instance: Instance) -> Growth:
    return _on_cuts(len(instance.labels))


def of_groups(instance: Instance) -> Growth:
    if Network(instance.graph, instance.root, None).is_tree:
        return _on_cuts(_longest(instance))
    return Growth(len(instance.labels), ORACLE_OVERSHOOT, shortcuts=True)

"""Strong pruning (Johnson, Minkoff and Phillips 2000): the part of a tree that is worth its cost."""

from pdla_core.arrays import Array
from pdla_core.jit import kernel


@kernel
def keep_what_pays(order: Array, before: Array, worth: Array, kept: Array) -> None:
    """`order` starts at the root. `worth` is each node's prize less the cost of the edge above it."""
    for at in range(len(order) - 1, 0, -1):
        v = order[at]
        worth[before[v]] += max(worth[v], 0.0)
    kept[order[0]] = True
    for v in order[1:]:
        kept[v] = kept[before[v]] and worth[v] > 0.0

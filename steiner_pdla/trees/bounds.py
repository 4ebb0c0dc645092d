"""How the engine and the rounding run on a tree, for the proved bounds. `gkr_kernel` has the proof."""

from math import ceil, log, log2

from pdla_core.engine.methods_kernel import SHORTCUT
from pdla_core.online.bounds import Extent, Growth, growth_by_cuts

from .tree_kernel import GUARD, WIDE


def growth_on_a_tree(extent: Extent, moves: float) -> Growth:
    """Return the growth for groups of this extent.

    `moves` is how often the key of one of an edge's coins can change.
    """
    levels = ceil(log2(2 * extent.entries))
    rounds = 1 + log(extent.count)
    rounding = GUARD + (4 * levels + 5) * rounds * 2 * (1 + levels * moves) + rounds
    shortcuts = SHORTCUT if extent.entries > WIDE else 0.0
    return growth_by_cuts(extent, shortcuts, rounding)

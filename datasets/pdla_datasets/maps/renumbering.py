"""Give a network's nodes the numbers that they have in another reading of the same map.

Results and advice name nodes by number. So leaving a street out, or adding one, must not move the numbers
of the rest.
"""

import numpy as np

from .spatial import SpatialNetwork, searchable
from .vertices import SAME

NEIGHBOURS = 4  # nodes that may lie at one place, as where a bridge crosses


def renumber(spatial: SpatialNetwork, earlier: SpatialNetwork) -> None:
    """New nodes come last. A node that only `earlier` has keeps its number, with no edges or points."""
    count = len(earlier.xy)
    gaps, near = searchable(earlier.space).query(spatial.space, NEIGHBOURS, distance_upper_bound=SAME)
    near = np.sort(np.where(gaps <= SAME, near, count), axis=1)

    # Nodes at one place take the earlier numbers of that place in order.
    numbers = np.full(len(spatial.xy), count)
    is_taken = np.zeros(count + 1, bool)
    is_taken[count] = True
    for candidates in near.T:
        waiting = np.flatnonzero((numbers == count) & ~is_taken[candidates])
        free, first = np.unique(candidates[waiting], return_index=True)
        numbers[waiting[first]] = free
        is_taken[free] = True
    new = np.flatnonzero(numbers == count)
    numbers[new] = count + np.arange(len(new))

    xy = np.vstack([earlier.xy, spatial.xy[new]])
    space = np.full((len(xy), spatial.space.shape[1]), np.nan)
    space[numbers] = spatial.space
    spatial.nodes = range(len(xy))
    spatial.xy = xy
    spatial.space = space
    spatial.ends = numbers.astype(spatial.ends.dtype)[spatial.ends]

    number = numbers.tolist().__getitem__
    spatial.splits = {
        frozenset(map(number, edge)): [(tuple(map(number, part)), share) for part, share in parts]
        for edge, parts in spatial.splits.items()
    }

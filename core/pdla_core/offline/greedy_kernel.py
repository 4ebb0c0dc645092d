"""Chvátal's (1979) greedy set cover: the set of least cost for each element that it newly covers."""

import heapq

from pdla_core.arrays import Array
from pdla_core.jit import allocating_kernel, inner_kernel


@inner_kernel
def _newly_covered(starts: Array, elements: Array, wanted: Array, j: int) -> int:
    count = 0
    for i in elements[starts[j] : starts[j + 1]]:
        count += 1 if wanted[i] else 0
    return count


@allocating_kernel
def cover_greedily(costs: Array, starts: Array, elements: Array, wanted: Array, times_bought: Array) -> None:
    """Set j holds elements[starts[j] : starts[j + 1]]. Covered elements lose their flag in `wanted`."""
    queue = [(0.0, j) for j in range(len(costs))]
    while queue:
        known, j = heapq.heappop(queue)
        count = _newly_covered(starts, elements, wanted, j)
        if count and costs[j] / count > known:  # Prices only rise, so the others' old ones are bounds.
            heapq.heappush(queue, (costs[j] / count, j))
        elif count:
            times_bought[j] += 1.0
            for i in elements[starts[j] : starts[j + 1]]:
                wanted[i] = False

"""Print the seconds that OR-Tools' offline greedy takes on a matrix, with and without building its model.

It has a process to itself, since OR-Tools and scipy each bring their own HiGHS.
"""

import sys

import numpy as np
from ortools.set_cover.python import set_cover

from timing import best_times


def main(path):
    arrays = np.load(path)
    costs, columns = (
        arrays["costs"].tolist(),
        [c.tolist() for c in np.split(arrays["rows"], arrays["starts"][1:-1])],
    )

    def build():
        model = set_cover.SetCoverModel()
        for cost, rows in zip(costs, columns, strict=True):
            model.add_empty_subset(cost)
            for row in rows:
                model.add_element_to_last_subset(row)
        return model

    def solve(model):
        invariant = set_cover.SetCoverInvariant(model)
        assert set_cover.GreedySolutionGenerator(invariant).next_solution()

    built = build()
    print(*best_times(lambda: solve(built), lambda: solve(build())))


if __name__ == "__main__":
    main(sys.argv[1])

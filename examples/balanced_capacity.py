"""Give advice to an algorithm of your own, whose objective is not linear.

Each customer needs one unit of capacity among the sites near it. Large sites are dear, so the objective is
the Euclidean norm of the capacities.
"""

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from pdla_core import OnlineSwitching

SITES = 40


class TopUp:
    """Buys what a customer lacks at the first of its sites."""

    def __init__(self) -> None:
        self.x = np.zeros(SITES)

    def cover(self, near):
        self.x[near[0]] += max(1 - self.x[near].sum(), 0)
        return self.x

    def cost(self, x):
        return np.linalg.norm(x)

    def satisfies(self, x, near):
        return x[near].sum() >= 1 - 1e-9


rng = np.random.default_rng(0)
customers = [rng.choice(SITES, 8, replace=False) for _ in range(200)]
needs = LinearConstraint(np.array([np.isin(range(SITES), near) for near in customers], float), 1)
best = minimize(
    lambda x: x @ x, np.ones(SITES), jac=lambda x: 2 * x, bounds=[(0, None)] * SITES, constraints=needs
).x

for name, advice in (("useless advice", np.zeros(SITES)), ("a forecast", 1.05 * best)):
    solver = OnlineSwitching(TopUp(), advice)
    solver.cover_all(customers)
    print(f"with {name}: {solver.result().cost / np.linalg.norm(best):.2f} times the optimum")

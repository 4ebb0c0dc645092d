"""Set covers on which buying the cheapest fails, each in its own way, and facilities in a square."""

import numpy as np

from pdla_datasets import Instance


def _covers(costs, holds):
    """`holds` has a row of flags for each element."""
    return Instance("set_cover", [np.flatnonzero(row).tolist() for row in holds if row.any()], costs=costs)


def disks(seed, count=600, points=1500, radii=(0.05, 0.1, 0.2)):
    """A disk in the unit square costs ten times its radius."""
    rng = np.random.default_rng(seed)
    radius = rng.choice(radii, count)
    apart = np.linalg.norm(rng.random((points, 1, 2)) - rng.random((count, 2)), axis=2)
    return _covers(10 * radius, apart <= radius)


def _travel(rng, days, part):
    return np.flatnonzero(rng.random(days) < part)[:, None]


def passes(seed, days=1000, length=10, part=0.7):
    """A pass of cost 1 starts on each day."""
    travel, first = _travel(np.random.default_rng(seed), days, part), np.arange(days)
    return _covers(np.ones(days), (first <= travel) & (travel < first + length))


def permits(seed, part, days=2048, prices=((1, 1), (8, 4), (64, 16), (512, 64))):
    """Parking permits (Meyerson 2005), as days and cost. Those of one length follow each other."""
    travel = _travel(np.random.default_rng(seed), days, part)
    first, length, cost = np.array([(at, n, c) for n, c in prices for at in range(0, days, n)]).T
    return _covers(cost.astype(float), (first <= travel) & (travel < first + length))


def planted(seed, sets=500, elements=1000, hidden=10, density=0.02):
    """A few of the sets share out all the elements, and the rest are random. All cost 1."""
    rng = np.random.default_rng(seed)
    holds = rng.random((elements, sets)) < density
    holds[np.arange(elements), rng.choice(rng.choice(sets, hidden, replace=False), elements)] = True
    return _covers(np.ones(sets), holds)


def square(seed, opening, sites=150, clients=300):
    rng = np.random.default_rng(seed)
    apart = np.linalg.norm(rng.random((clients, 1, 2)) - rng.random((sites, 2)), axis=2)
    return Instance("facility_location", apart, costs=opening * rng.uniform(0.5, 1.5, sites))


COVERS = {
    "Ten-day passes": passes,
    "Permits, 60% of days": lambda seed: permits(seed, 0.6),
    "Permits, 20% of days": lambda seed: permits(seed, 0.2),
    "Planted covers": planted,
    "Disks": disks,
}

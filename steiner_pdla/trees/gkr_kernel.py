"""The random rounding on trees. It has no state: a trial is a function of the seed and of x as it is now.

At every moment a trial is a sample of Garg, Konjevod and Ravi (2000). It stands for Lemma 2.7 of the paper.

Let the group have d members. Drop the edges where the least x on the root path is under 1/2d, which loses at
most half of the flow. Round that least x down to w = 2^−ℓ, which loses at most half of the rest; ℓ is at most
L = ⌈log₂ 2d⌉. An edge is in the trial if a coin is heads for each j from 1 to ℓ. The coin is a hash of the
seed, the trial, j, and the heavy path of the first edge on the root path whose ℓ is at least j.

- Of two such first edges, neither lies under the other, so they never share a heavy path. The trial is
  therefore a sample for the present w, whatever x was before. By the second moment of the flow that it keeps,
  it reaches the group with probability at least 1/(4L + 5).
- Request t gets (4L + 5)(1 + ⌊ln t⌋) trials. All miss with probability under 1/t, and then the cheapest path
  is bought, which costs no more than the fractional solution.
- As x rises, each of an edge's first edges moves down its root path, and changes heavy path at most
  h = min(depth, log₂ n) times. So a trial ever holds the edge with probability at most 2x(1 + Lh).
- In facility location a facility's coins never change, and a link is judged once, so h is 0.
"""

from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.ledger_kernel import TIE, Ledger, uniform
from pdla_core.engine.records import EngineArrays
from pdla_core.jit import allocating_kernel, inner_kernel, log

from .min_cut_kernel import nearest_member

LEVELS = 64  # more halvings than any group needs, so that a trial and a level make one counter


@allocating_kernel
def find_heavy_paths(tree: Array) -> None:
    """Split the forest into paths that run on through the largest child. A root path meets log n of them."""
    count = len(tree)
    waiting = np.zeros(count, np.int64)
    size = np.ones(count, np.int64)
    heavy = np.full(count, -1)
    for e in range(count):
        if tree[e].parent >= 0:
            waiting[tree[e].parent] += 1
    order = np.empty(count, np.int64)  # children before their parents
    done = 0
    for leaf in range(count):
        e = leaf
        while e >= 0 and waiting[e] == 0:
            order[done] = e
            waiting[e] = -1
            up = tree[e].parent
            done += 1
            if up >= 0:
                waiting[up] -= 1
                size[up] += size[e]
                if heavy[up] < 0 or size[e] > size[heavy[up]]:
                    heavy[up] = e
            e = up
    for at in range(done - 1, -1, -1):
        e = order[at]
        up = tree[e].parent
        tree[e].path = tree[up].path if up >= 0 and heavy[up] == e else e


@inner_kernel
def set_halvings(engine: EngineArrays, node: Array, size: int) -> int:
    """Round the least x on each root path down to a power of 2. Returns the most halvings there can be.

    An edge under 1/2d, for d members, gets −1 and is in no trial.
    """
    members = 0
    deepest = 0
    for i in range(size):
        members += node[i].member
    while 1 << deepest < 2 * members:
        deepest += 1
    for i in range(size):
        up = node[i].up
        x = min(engine.var[node[i].edge].x, node[up].below if up >= 0 else 1.0)
        node[i].below = x
        node[i].halvings = -1
        if 2.0 * members * x * (1.0 + TIE) >= 1.0:
            node[i].halvings = node[up].halvings if up >= 0 else 0
            while x * (1.0 + TIE) * (1 << node[i].halvings) < 1.0:
                node[i].halvings += 1
    return deepest


@inner_kernel
def draw_trial(tree: Array, node: Array, size: int, seed: np.uint64, trial: int) -> bool:
    """Set `own` to 0 on the trial's edges, and to infinity elsewhere. Returns whether it has a member."""
    reached = False
    for i in range(size):
        up = node[i].up
        held = node[i].halvings >= 0 and (up < 0 or node[up].own == 0.0)
        level = node[up].halvings if up >= 0 else 0
        while held and level < node[i].halvings:
            level += 1
            held = uniform(seed, tree[node[i].edge].path, trial * LEVELS + level) < 0.5
        node[i].own = 0.0 if held else inf
        if held and node[i].member:
            reached = True
    return reached


@inner_kernel
def random_member(engine: EngineArrays, ledger: Ledger, tree: Array, node: Array, size: int) -> int:
    """Return the cheapest path in the earliest trial that reaches the group.

    Request t is missed by all its trials with probability under 1/t, and then gets its cheapest path.
    """
    trials = (4 * set_halvings(engine, node, size) + 5) * (1 + int(log(1.0 * engine.state[0].requests)))
    reached = False
    trial = 0
    while trial < trials and not reached:
        reached = draw_trial(tree, node, size, ledger.books[0].seed, trial)
        trial += 1
    for i in range(size):
        if not reached or node[i].own == 0.0:
            node[i].own = 0.0 if ledger.bought[node[i].edge] else engine.var[node[i].edge].cost
    return nearest_member(node, size)[0]

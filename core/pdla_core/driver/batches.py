"""A joint plan for requests that are known together: each is served again, given all the others."""

from math import inf

import numpy as np

from pdla_core.arrays import Array
from pdla_core.online.batching import Batch

from .contract import Oracle

PASSES = 4  # over the requests, at most


def buy_together(requests: list[Oracle], batch: Batch) -> bool:
    """Buy a joint plan for these requests, if the guard admits it.

    No request pays for a trunk alone, so with penalties a second plan starts by serving them all.
    """
    prices = batch.prices() * (1 - batch.held)
    starts = [requests]
    if (batch.terms.penalty < inf).any():
        starts.append([each.required() if len(each.parsed) else each for each in requests])
    plans = [_improved(requests, start, prices, batch.held >= 1) for start in starts]
    _, variables, declined = min(plans, key=lambda plan: plan[0])
    return batch.buy(variables, waived=declined.astype(float))


def _improved(
    requests: list[Oracle], start: list[Oracle], prices: Array, held: Array
) -> tuple[float, Array, Array]:
    """Return the plan's price, its things, and flags for the requests that it declines."""
    size = len(prices)
    nothing = np.zeros(len(prices) + 1, dtype=bool)
    users = np.append(held, False).astype(np.int64)
    ways = [np.empty(0, np.int64)] * len(requests)
    for done in range(PASSES + 1):
        has_changed = False
        for i, request in enumerate(requests if done else start):
            users[ways[i]] -= 1
            own = np.append(np.where(users[:size], 0.0, prices), request.penalty)
            way = request.cheapest(own, nothing)
            if not done or own[way].sum() < own[ways[i]].sum() * (1 - 1e-9):
                ways[i] = way
                has_changed = True
            users[ways[i]] += 1
        if not has_changed:
            break
    declined = np.array([size in way for way in ways], dtype=bool)
    variables = np.array([j for j in dict.fromkeys(np.concatenate(ways).tolist()) if j < size], np.int64)
    penalties = sum(request.penalty for request, flag in zip(requests, declined, strict=True) if flag)
    return prices[variables].sum() + penalties, variables, declined

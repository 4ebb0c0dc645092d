"""The requests that a problem's own lower bound is worked out from.

Any part of the requests gives a true bound. So repeats are merged, and only so many are kept that memory
stays linear in the instance.
"""

from itertools import islice
from typing import Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.engine.fields import State

KEPT = 8  # numbers in parsed requests that are kept, for each thing that can be bought

Parsed = list[tuple[Array, float]]  # each request with its penalty


class KeptRequests:
    def __init__(self, things: int) -> None:
        self._penalties: dict[bytes, float] = {}  # for each distinct request, the sum of its penalties
        self._room = KEPT * things
        self.before_the_advice = 0  # how many of them came before the present advice

    def __len__(self) -> int:
        return len(self._penalties)

    def add(self, request: Array, penalty: float) -> None:
        key = request.astype(np.int64).tobytes()
        if key in self._penalties:
            self._penalties[key] += penalty
        elif len(request) <= self._room:
            self._penalties[key] = penalty
            self._room -= len(request)

    def listed(self, first: int = 0) -> Parsed:
        """Return the requests from this one on, in the order in which they first came."""
        entries = islice(self._penalties.items(), first, None)
        return [(np.frombuffer(key, np.int64).copy(), penalty) for key, penalty in entries]

    def state(self) -> State:
        return {"requests": self.listed(), "since": self.before_the_advice}

    @classmethod
    def restored(cls, state: State, things: int) -> Self:
        """Version 4 kept every request, with its repeats."""
        kept = cls(things)
        for number, (request, penalty) in enumerate(state["requests"], 1):
            kept.add(request, penalty)
            if number == state["since"]:
                kept.before_the_advice = len(kept)
        return kept

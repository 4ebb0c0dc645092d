"""How long an offline solve may take, and who hears how it is going."""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from math import inf

from pdla_core.inputs.checks import amount
from pdla_core.jit.clock import now

SLICE = 0.05  # seconds for a kernel call. Between calls Python sees the deadline and Ctrl-C.

# Told the best cost and bound of the solve at hand, each time that one of them improves.
watcher: ContextVar[Callable[[float, float], None] | None] = ContextVar("watcher", default=None)


class Deadline:
    def __init__(
        self, time_limit: float | None, whole: "Deadline | None" = None, bounds: bool = True
    ) -> None:
        self._end = inf if time_limit is None else now() + amount(time_limit, "time_limit")
        self._whole = whole
        self._bounds = bounds
        self._cost = inf
        self._bound = 0.0
        self.meanwhile: Iterator[None] = iter(())  # slices of work to do while another process is awaited

    @property
    def left(self) -> float:
        return max(self._end - now(), 0.0)

    def expire(self) -> None:
        self._end = -inf

    def share(self, part: float, bounds: bool = True) -> "Deadline":
        """Return a deadline after this part of the time that is left.

        `bounds`: whether its bounds hold here too.
        """
        return Deadline(part * self.left if self._end < inf else None, self, bounds)

    def report(self, cost: float = inf, bound: float = 0.0) -> None:
        if self._whole is not None:
            self._whole.report(cost, bound if self._bounds else 0.0)
        elif (cost < self._cost or bound > self._bound) and (tell := watcher.get()):
            self._cost, self._bound = min(cost, self._cost), max(bound, self._bound)
            tell(self._cost, min(self._bound, self._cost))

"""Why a request was served or declined, as a user reads it."""

from math import inf
from typing import Any, NamedTuple

BESIDES = {
    "at risk": ", but the guarantee holds that sum back",
    "max loss": ", but that would pass the limit on the loss",
    "together": ", together with other orders",
}


class Candidate(NamedTuple):
    """A set or a vertex that could have served a request, as things stood when the request came."""

    label: Any
    cost: float
    advice: float  # the most that any adviser gave it, from 0 to 1
    was_held: bool  # whether it had been bought or built already


class _Verdict(NamedTuple):
    request: int
    served: bool
    cost: float  # of serving it when it came; infinite if nothing could
    later: float  # how much of that later demand is expected to bring back
    penalty: float
    reason: str


class Explanation(_Verdict):
    """Why a request was served or declined.

    `reason` is "pays" if `cost` less `later` is at most `penalty`, and "does not pay" if not. If serving
    would pay but is held back, it is "at risk" for the guarantee and "max loss" for that limit. It is "rule"
    if the request was decided without a planner, and "batch" if it was planned with others. An order that
    may wait is "waiting" until it is decided, and "together" if it is served jointly with other such orders.

    `date` is that of the decision, or the deadline of an order that waits. It is in seconds since 1970, or a
    number as the dates were, and None if there were none. `step` is how many requests had come by then.

    For vertex cover and set cover, `chosen` is the vertex or set that serves the request, and `other` is the
    cheapest that does not. Each has its `label`, `cost`, `advice` and `was_held`. `link` is the edge's two
    ends, the chosen one first. `text` says it all in words.

    >>> from setcover_pdla import OnlineVertexCover
    >>> solver = OnlineVertexCover({"core": 3, "edge": 2}, advice={"core"}, lam=0)
    >>> solver.explain()
    >>> solver.cover(("edge", "core"))
    ['core']
    >>> print(solver.result().explanations[0].text)
    Link 'core' – 'edge': bought 'core' for 3, which was advised. 'edge' costs 2, and was not advised.
    """

    # These are no fields, so that an explanation still unpacks into six values.
    candidates: tuple[Candidate, ...] = ()
    link: tuple[Any, Any] | None = None
    date: float | None = None
    step: int = 0

    @property
    def chosen(self) -> Candidate | None:
        """What serves the request. It is None if the request was declined or planned with others."""
        if self.candidates and self.served and self.reason != "batch":
            return self.candidates[0]
        return None

    @property
    def other(self) -> Candidate | None:
        """The cheapest thing that could have served the request, apart from the chosen one."""
        return next((each for each in self.candidates if each is not self.chosen), None)

    @property
    def text(self) -> str:
        """The explanation as a sentence or two."""
        subject = f"Request {self.request}" if self.link is None else "Link {!r} – {!r}".format(*self.link)
        sentences = [f"{subject}: {self._outcome()}."]
        if (other := self.other) is not None:
            price = "was held already" if other.was_held else f"costs {other.cost:g}"
            sentences.append(f"{other.label!r} {price}, and {_advised(other)}.")
        return " ".join(sentences)

    def _outcome(self) -> str:
        if self.reason == "batch":
            return f"{'served' if self.served else 'declined'} by the joint plan for its batch"
        if self.reason == "cancelled":
            return "withdrawn while it waited"
        if not self.served:
            price = "nothing can serve it" if self.cost == inf else f"serving it costs {self.cost:g}"
            if self.reason == "waiting":
                return f"still waiting; when it came, {price.replace('costs', 'cost')}"
            return f"declined for {self.penalty:g}; {price}{self._prospects()}"
        if (chosen := self.chosen) is None:
            return f"served for {self.cost:g}{self._prospects()}"
        if chosen.was_held:
            return f"{chosen.label!r} was held already"
        return f"bought {chosen.label!r} for {chosen.cost:g}, which {_advised(chosen)}"

    def _prospects(self) -> str:
        later = f", of which later demand should bring back {self.later:g}" if self.later else ""
        return later + BESIDES.get(self.reason, "")


def _advised(candidate: Candidate) -> str:
    if candidate.advice >= 1:
        return "was advised"
    return f"had an advice of {candidate.advice:.2g}" if candidate.advice else "was not advised"

"""The record of a traced run: what the engine, the experts and the rounding did for each request."""

from typing import Any, NamedTuple

DECLINE = "(decline)"  # In a row, this stands for the variable that pays the request's penalty.


class Step(NamedTuple):
    """What happened for one request. docs/tracing.md walks through an example.

    `rows` are the violated rows that the engine worked on, in order, each as a list of labels. On trees and
    graphs they are the cuts that the oracle found. `raised` says how far each fraction rose.

    `leader` names the expert whose choice was proposed, or else the method. Under `adaptive` it is None if
    nothing had to be bought, and "batch" or "planner" if a joint plan or a forecast's planner proposed.
    `guarded` says that the guard overruled the leader, and bought from the cheapest reference instead.
    `rounded` says that the purchase came from the random rounding, and not from its heuristic.

    >>> from setcover_pdla import online_set_cover
    >>> step = online_set_cover({"a": 3, "b": 1}, [["a", "b"]], trace=True).trace[0]
    >>> step.rows, step.bought, step.cost
    ([['a', 'b']], ['b'], 1.0)
    """

    request: Any  # in the user's labels
    rows: list[list[Any]]
    raised: dict[Any, float]
    phase: int | None  # under `phased`: the phase in which the request ended, counted from 1
    leader: str | None
    guarded: bool
    rounded: bool
    bought: list[Any]  # whole things. With fractions it is empty, and `raised` is what was bought.
    cost: float  # the total so far
    declined: bool


class Trace(list[Step]):
    """A `Step` for each request, in order of arrival.

    >>> from setcover_pdla import online_set_cover
    >>> online_set_cover([3, 1], [{0, 1}, {0}], trace=True).trace.to_dataframe()["cost"].tolist()
    [1.0, 4.0]
    """

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with a row for each request, and a column for each field of `Step`."""
        import pandas as pd

        return pd.DataFrame(self, columns=list(Step._fields))

"""Advice from past instances: the paper's Appendix A, made practical."""

from collections.abc import Iterable

from pdla_datasets.instance import Instance

from .history import Advice, History
from .replaying import Replay


def learn_advice(
    past_instances: Iterable[Instance],
    strategy: str = "auto",
    *,
    decay: float = 0.5,
    integral: bool = False,
    time_limit: float | None = None,
) -> Advice:
    """Return advice for the next instance, by label, from past ones in order of time. Labels may come and go.

    `"auto"` replays the latest instances with the strategies that suit them, and takes the one that saves
    most. If none saves anything, the advice is empty. `time_limit` is for one optimum, and learning takes
    about that long for each instance at most. On a terminal it shows its progress.

    `"forecast"` plans for requests drawn like the past ones, which need not recur. The mapping then carries
    that `Forecast`: pass it as it is, since `dict(advice)` keeps just the values.

    `"last"` is the latest optimum. `"mean"` averages each label's value over the optima of the instances that
    have it, each `decay` times as heavy as the next. `"erm"` is the cheapest vector that covers all past
    instances, at the latest costs. `"regular"` covers just the requests that came in at least half of them.
    `"likely"` is how often each label is worth buying, over made-up instances that mix the past requests.
    Optima are those of the LP unless `integral` is set. `"whole"` is the best whole solution of the latest
    instance that is found in `time_limit`, or in a second.

    >>> import networkx as nx
    >>> learn_advice([nx.star_graph(["hub", "a", "b"]), nx.star_graph(["hub", "b", "c"])], "erm")
    {'hub': 1.0}
    """
    return Replay(History(past_instances, decay, integral, time_limit)).learn(strategy)

"""OR-Library's files of set cover and of warehouse location. Lines wrap freely, and columns count from 1."""

import numpy as np

from pdla_datasets.instance import Instance
from pdla_datasets.text.source import Source

from .draft import set_cover


class _Words:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.line = 1
        self._rest = ((line, word) for line, words in source.rows(("#",)) for word in words)

    def take(self, what: str) -> str:
        found = next(self._rest, None)
        if found is None:
            self.source.fail(self.line, f"the file ends before {what}; is it cut short?")
        self.line, word = found
        return word

    def size(self, what: str) -> int:
        word = self.take(f"the number of {what}")
        return self.source.size(self.line, word, what)

    def amount(self, what: str) -> float:
        word = self.take(what)
        return self.source.amount(self.line, word, what)

    def cost(self, column: int) -> float:
        return self.amount(f"the cost of column {column}")

    def counted(self, owner: str, high: int, least: int) -> list[int]:
        """A count, then that many numbers from 1 to `high`."""
        word = self.take(length := f"the length of {owner}")
        numbers = []
        what = f"an entry of {owner}"
        for _ in range(self.source.whole(self.line, word, length, least)):
            word = self.take(what)
            numbers.append(self.source.whole(self.line, word, what, 1, high))
        return numbers

    def finish(self) -> None:
        if (found := next(self._rest, None)) is not None:
            self.source.fail(found[0], "the file goes on after all that its header declares")


def read_scp(source: Source) -> Instance:
    words = _Words(source)
    rows = words.size("rows")
    columns = words.size("columns")
    costs = {j: words.cost(j) for j in range(1, columns + 1)}
    elements = [words.counted(f"row {i}", columns, 1) for i in range(1, rows + 1)]
    words.finish()
    return set_cover(costs, elements)


def read_rail(source: Source) -> Instance:
    words = _Words(source)
    rows = words.size("rows")
    columns = words.size("columns")
    costs: dict[int, float] = {}
    holders: dict[int, list[int]] = {}
    for j in range(1, columns + 1):
        costs[j] = words.cost(j)
        for i in words.counted(f"column {j}", rows, 0):
            holders.setdefault(i, []).append(j)
    words.finish()
    if len(holders) < rows:
        source.fail(1, f"no column covers row {next(i for i in range(1, rows + 1) if i not in holders)}")
    return set_cover(costs, [holders[i] for i in range(1, rows + 1)])


def read_cap(source: Source) -> Instance:
    """A customer's costs are those of serving all its demand, so the demand itself is not needed."""
    words = _Words(source)
    costs = {}
    clients = []
    facilities = words.size("warehouses")
    customers = words.size("customers")
    for j in range(1, facilities + 1):
        words.take(f"the capacity of warehouse {j}")  # Some files have a word here.
        costs[j] = words.amount(f"the cost of warehouse {j}")
    for i in range(1, customers + 1):
        words.amount(f"the demand of customer {i}")
        clients.append(np.array([words.amount(f"a cost of customer {i}") for _ in costs]))
    words.finish()
    if not costs:
        source.fail(1, "there are no warehouses")
    source.notes.append("ignored the capacities: any warehouse may serve any number of customers")
    return Instance("facility_location", clients, costs=costs)

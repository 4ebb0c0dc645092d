"""Match the labels that a side file writes to those of an instance."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from pdla_core.inputs.checks import frozen
from pdla_datasets.text.source import label_of
from pdla_graphs.columns import NUMBER
from pdla_graphs.intake import attribute


def _loose(label: Any) -> Any:
    """Return what survives a spreadsheet: the value of a number, or text without the quote that
    protected it.
    """
    text = str(label).strip().removeprefix("'")
    if text.startswith(("(", "[")):  # a tuple, as Python or JSON spells it
        return "(" + text[1:-1].replace(" ", "").replace('"', "'")
    return float(text) if NUMBER.fullmatch(text) and len(text) < 16 else text


class Matcher:
    """Finds a label as written, or else by a looser spelling or an alias that only one label has."""

    def __init__(self, labels: Iterable[Any], aliases: Iterable[tuple[Any, Any]] = ()) -> None:
        self.labels = {label: label for label in labels}
        self.aliases = [(alias, label) for label, alias in aliases if alias is not None]

    @cached_property
    def _loosely(self) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for pairs in (self.aliases, self.labels.items()):  # A label wins over another's alias.
            layer: dict[Any, Any] = {}
            for spelling, label in pairs:
                layer[_loose(spelling)] = None if _loose(spelling) in layer else label
            found |= layer
        return found

    def parts(self, written: Any) -> list[tuple[Any, float]]:
        return [(written, 1.0)]

    def has(self, written: Any) -> bool:
        return self.find(written) is not None

    def find(self, written: Any) -> Any:
        """Return the instance's label, or None."""
        if isinstance(written, bool | dict) or written is None:
            return None
        for spelling in (frozen(written), label_of(frozen(written))):
            if spelling in self.labels:
                return self.labels[spelling]
        return self._loosely.get(_loose(written))


def node_matcher(graph: Any) -> Matcher:
    return Matcher(graph, zip(graph, attribute(graph, "alias", False), strict=False))


class EdgeMatcher:
    """Finds an edge of a graph, written in either direction."""

    def __init__(self, graph: Any, splits: Any = None) -> None:
        self.nodes = node_matcher(graph)
        self._splits = splits or {}
        self.has = self.nodes.has  # of one cell of a table
        self.edges = {frozenset(edge): edge for edge in graph.edges()}

    def find(self, written: Any) -> Any:
        if not isinstance(written, list | tuple) or len(written) != 2:
            return None
        return self.edges.get(frozenset(map(self.nodes.find, written)))

    def parts(self, written: Any) -> list[tuple[Any, float]]:
        """Return the edge itself or, if a junction has since cut it, its parts.

        Each has its share of the length.
        """
        if not self._splits or not isinstance(written, list | tuple) or self.find(written) is not None:
            return [(written, 1.0)]
        return self._splits.get(frozenset(map(self.nodes.find, written)), [(written, 1.0)])

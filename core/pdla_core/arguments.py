"""Names for the types that the public functions take. They need neither networkx nor pandas."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from os import PathLike
from typing import Any, Literal, Protocol

from .results import Result


class Matrix(Protocol):
    """A numpy array, a sparse matrix, or a pandas object."""

    @property
    def shape(self) -> tuple[int, ...]: ...


class IGraph(Protocol):
    def get_edgelist(self) -> list[tuple[int, int]]: ...


class Expected(Protocol):
    """A `Forecast` or `Premises`."""

    @property
    def count(self) -> float: ...


Method = Literal["adaptive", "direct", "phased", "switching", "greedy", "follow"]
Rounding = Literal["guarded", "randomized"] | None
Label = Hashable
Values = Mapping[Any, float] | Iterable[float] | Matrix  # by label, or in the labels' order
Graph = Iterable[Any] | IGraph | Matrix  # networkx's, igraph's, a frame, a matrix, or a list of edges
Weight = str | Values | Callable[..., float] | None
Requests = Iterable[Any] | Matrix | Callable[..., Any]
AdviceLike = Result | Expected | Iterable[Any] | Matrix | None
Built = str | Result | Iterable[Any] | None
Each = float | Iterable[float | None] | Mapping[Any, float | None] | None  # one for all, or one for each
Points = Mapping[Any, Iterable[float]] | Iterable[Iterable[float]] | str | None
LayerLike = str | PathLike[str] | Matrix | None  # a file, or a frame

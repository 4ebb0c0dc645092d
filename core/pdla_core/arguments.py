"""Names for the types that the public functions take. They need neither networkx nor pandas."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import date, timedelta
from os import PathLike
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from .results import Result

Taken = TypeVar("Taken")
ABSENT: Any = None  # the default of a `Given` field

if TYPE_CHECKING:

    class Given(Generic[Taken]):
        """Types a dataclass's field that takes several forms. Whoever reads it knows which it holds."""

        def __get__(self, record: object, owner: object = None) -> Any: ...

        def __set__(self, record: object, value: Taken) -> None: ...

else:

    class Given:
        def __class_getitem__(cls, taken: object) -> object:
            return taken


class Option(NamedTuple):
    """A keyword's default, and its text in `help()`. It stands in the keyword's annotation."""

    default: Any
    text: str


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
Members = Iterable[Label]  # of a group, of an edge, or the sets that hold an element
Oracle = Callable[..., Any]
Graph = Iterable[Any] | IGraph | Matrix  # networkx's, igraph's, a frame, a matrix, or a list of edges
Weight = str | Values | Callable[..., float] | None
Requests = Iterable[Any] | Matrix | Oracle
AdviceLike = Result | Expected | Iterable[Any] | Matrix | None
Drawn = Result | Iterable[Any] | None  # what a plot shows as chosen
Built = str | Result | Iterable[Any] | None
Each = float | Iterable[float | None] | Mapping[Any, float | None] | None  # one for all, or one for each
Amount = float | str | None  # a number, a column, or their product
Date = str | date | np.datetime64 | float
Dates = Date | Iterable[Date | None] | None  # one for all, or one for each
Duration = str | timedelta | np.timedelta64 | float | None
Shares = Mapping[Any, float] | Iterable[tuple[Date, float]] | None  # by date
Points = Mapping[Any, Iterable[float]] | Iterable[Iterable[float]] | str | None
LayerLike = str | PathLike[str] | Matrix | None  # a file, or a frame

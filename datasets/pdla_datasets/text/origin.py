"""A file that is being read: its options, its notes, and errors that name the place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from pdla_core import InputError
from pdla_core.inputs.checks import LARGEST, SMALLEST, plural, show
from pdla_core.storage.files import FilePath
from pdla_graphs.columns import NUMBER

Row = tuple[int, list[str]]  # a line's number, and its cells
Block = tuple[Sequence[int], list[list[str]]]  # the numbers of some lines, and their cells by column


class Grid(NamedTuple):
    """A table that was never text, and so has no layout to guess."""

    names: list[str] | None  # None if any header is among the rows
    pieces: Callable[[], Iterator[Block | Iterable[Row]]]

    @classmethod
    def of(cls, names: list[str] | None, rows: list[Row]) -> "Grid":
        return cls(names, lambda: (rows[at : at + 10_000] for at in range(0, len(rows), 10_000)))


@dataclass(frozen=True)
class Options:
    """The arguments of `load` that settle how a file is read. None leaves it to the content."""

    weight: str | None = None
    source: str | int | None = None
    target: str | int | None = None
    header: bool | None = None
    separator: str | None = None
    comment: str | None = None
    part: str | None = None
    relax: bool = False
    site_cost: float | None = None
    streets: str | None = None
    buildings: str | None = None
    is_priced: bool = False  # whether costs come from elsewhere
    is_rooted: bool = False  # whether groups or a root were given
    may_decline: bool = False  # whether a penalty was given
    aside: dict[str, str] = field(default_factory=dict)  # columns with a role of their own, such as `penalty`

    @property
    def unit_costs(self) -> bool:
        return str(self.weight).lower() == "none" and self.weight is not None


class RowRead(NamedTuple):
    """What a row stood for, so that a column which was set aside can be matched to it."""

    place: Any
    request: Any = None  # its number, or an edge
    label: Any = None


class Ambiguous(InputError):
    """The file has the format that was tried, so no other should be."""


class Origin:
    def __init__(self, path: FilePath, options: Options, role: str) -> None:
        """`role` is what the file should hold, and picks the sheet of that name from a workbook."""
        self.path = Path(path)
        self.options = options
        self.role = role
        self.name = self.path.name.lower()  # without what packs it
        self.notes: list[str] = []
        self.reading: dict[str, Any] = {}  # the arguments of `load` that would repeat what was guessed
        self.columns = ""  # which were taken for what, in words
        self.aside: dict[str, dict[Any, Any]] = {}  # by role, the cell at each place
        self.rows_read: list[RowRead] = []  # kept only if something was set aside
        self.time_names: list[str] = []  # the columns that were set aside as the time
        self.separator: str | None = None  # of a table that was text
        self.decimal_marks: Callable[[], set[str]] = set  # finds those that its numbers show

    def note_row(self, place: Any, request: Any = None, label: Any = None) -> None:
        if self.aside:
            self.rows_read.append(RowRead(place, request, label))

    def error(self, line: int | str | None, cause: str, kind: type[InputError] = InputError) -> InputError:
        """`line` is a line's number, or words for a place in a file that has no lines."""
        place = "" if line is None else f", {line}" if isinstance(line, str) else f", line {line}"
        return kind(f"{self.path}{place}: {cause}")

    def fail(self, line: int | str | None, cause: str) -> NoReturn:
        raise self.error(line, cause) from None

    def name_rows(self, places: Sequence[int | str]) -> str:
        """Names the first few of these lines or features."""
        noun = "line" if isinstance(places[0], int) else places[0].split()[0]
        names = ", ".join(str(place).removeprefix(f"{noun} ") for place in places[:6])
        more = f" and {len(places) - 6:,} more" if len(places) > 6 else ""
        return f"{plural(noun, max(len(places), 1))} {names}{more}"

    def fail_rows(self, places: Sequence[int | str], cause: str) -> NoReturn:
        self.ask(self.name_rows(places), cause)

    def ask(self, line: int | str | None, cause: str) -> NoReturn:
        raise self.error(line, cause, Ambiguous) from None

    def amount(self, line: int | str | None, word: Any, what: str) -> float:
        if not NUMBER.fullmatch(str(word)):
            self.fail(line, f"{what} is {'missing' if word in ('', None) else show(word) + ', not a number'}")
        value = float(str(word))
        if value != 0 and not SMALLEST <= value <= LARGEST:
            self.fail(line, f"{what} is {show(word)}; it must be 0, or from {SMALLEST:g} to {LARGEST:g}")
        return value + 0.0

    def pick(self, names: list[str], noun: str) -> str:
        """Return the sheet, member or graph to read."""
        wanted = self.options.part
        listed = ", ".join(map(repr, names[:8]))
        if wanted is not None:
            found = [wanted] if wanted in names else [n for n in names if wanted == n.rpartition("/")[2]]
            if len(found) > 1:
                self.ask(
                    None, f"{wanted!r} may be the {noun} {' or '.join(map(repr, found[:8]))}; name it in full"
                )
            found = found or [name for k, name in enumerate(names, 1) if str(wanted) == str(k)]
            if not found:
                self.fail(None, f"no {noun} is named {wanted!r}; there are {listed}")
            self.reading["part"] = wanted
            return found[0]
        if not names:
            self.fail(None, f"there is no {noun} with anything in it")
        named = [name for name in names if Path(name.lower()).stem in self.role.split()]
        if len(names) > 1 and len(named) != 1:
            how = (
                f"{self.path.name}:NAME"
                if self.role.split()[0] in ("points", "sites", "root", "premises")
                else "--part"
            )
            self.ask(None, f"there is more than one {noun}: {listed}; choose with {how}")
        if len(names) > 1:
            self.reading["part"] = named[0]
            self.notes.append(f"read the {noun} {named[0]!r} of {self.path.name}, and not its others")
        return (named or names)[0]

"""A stream's orders, as its journal tells of them. The solver knows a request only by its number."""

from contextlib import suppress
from math import inf, nan
from typing import Any, NamedTuple

from pdla_core import InputError
from pdla_core.inputs.terms import Terms, read_terms, terms_in_order

from .fields import date_of
from .forms import Form
from .requests import USUAL_TERMS, requests_in, size_of
from .settings import Settings, usual_penalty

Fields = dict[str, Any]


class LineOfOrder(NamedTuple):
    id: Any
    number: int  # of the line's answer
    entry: int | None = None  # its place in a batch

    def fields(self) -> Fields:
        """Return how an answer refers to the request."""
        return {"id": self.id, "number": self.number} | ({} if self.entry is None else {"entry": self.entry})


class BookedOrder(NamedTuple):
    """One order."""

    line: LineOfOrder
    request: Any  # as the solver took it
    terms: Terms
    revenue: float
    connection: float
    date: float  # NaN if no line up to its own had one
    point: list[Any] | None  # x, y and how far it was moved
    own: Fields


def flags_in(answer: Fields, name: str, count: int) -> list[bool]:
    """Return a flag of an answer for each of its line's orders."""
    given = answer.get(name, False)
    return given if isinstance(given, list) else [given] * count


class Register:
    """It is given each line and its answer, in turn."""

    def __init__(self, settings: Settings, form: Form) -> None:
        self.orders: list[BookedOrder] = []
        self.connections = 0.0  # what has been paid to connect them
        self.costs: list[
            float
        ] = []  # the solver's total after each, and after any lines of dates that followed
        self.batch_ends: list[int] = []  # how many orders had come by the end of each line
        self.date = nan  # the latest that a line had
        self._settings = settings
        self._form = form
        self._numbers: list[range] = []  # of the orders on each line

    def on_line(self, number: int) -> range:
        """Return the numbers of the orders on a line."""
        return self._numbers[number]

    def number_of(self, reference: Fields) -> int:
        """Return the number of the order that an entry of `decided` refers to."""
        return self._numbers[reference["number"]][reference.get("entry", 0)]

    def connections_after(self, stored: Fields, answer: Fields) -> float:
        """Return what `connections` will be once this line is entered."""
        charges = stored.get("charges", [])
        declined, waiting = (flags_in(answer, name, len(charges)) for name in ("declined", "waiting"))
        own = [cost for (_, cost), *flags in zip(charges, declined, waiting, strict=False) if not any(flags)]
        served = (self.number_of(each) for each in answer.get("decided", []) if not each["declined"])
        return self.connections + sum(own) + sum(self.orders[number].connection for number in served)

    def _date_of(self, stored: Fields) -> float:
        """A stream that has no use for dates keeps them unread, among an order's own fields."""
        own = stored.get("own", [{}])[0]
        with suppress(InputError):
            if "date" not in stored and (given := own.get("date", own.get("time"))) is not None:
                return date_of(given, self._settings.get("reading", {}).get("day_first"))
        return float(stored.get("date", self.date))

    def _terms_of(self, stored: Fields, number: int) -> Terms:
        usual = {name: self._settings.get(name) for name in USUAL_TERMS}
        usual["penalty"] = usual_penalty(self._settings, number)
        own = {name: stored[name] for name in Terms._fields if name in stored}
        return read_terms(usual).of(0, size_of(stored), **terms_in_order(None, own))

    def enter(self, stored: Fields, answer: Fields) -> None:
        count = size_of(stored)
        number = len(self._numbers)
        self.connections = self.connections_after(stored, answer)
        self.date = self._date_of(stored)
        self._numbers.append(range(len(self.orders), len(self.orders) + count))

        terms = self._terms_of(stored, number)
        plain = [[penalty if penalty < inf else 0.0, 0.0] for penalty in terms.penalty.tolist()]
        for place, request in enumerate(requests_in(stored, self._form)):
            line = LineOfOrder(answer["id"], number, place if "batch" in stored else None)
            revenue, connection = stored.get("charges", plain)[place]
            point = stored["points"][place] if "points" in stored else None
            own = stored["own"][place] if "own" in stored else {}
            self.orders.append(
                BookedOrder(line, request, terms.at(place), revenue, connection, self.date, point, own)
            )

        self.costs += [answer["cost"]] * count
        if count:
            self.batch_ends.append(len(self.orders))
        elif self.costs:
            self.costs[-1] = answer["cost"]

"""Take in a stream's line: place its points, price its orders, and make the request that is stored."""

from typing import Any, NamedTuple

from pdla_cli.job import Job
from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_datasets.problems.matching import Matcher, node_matcher
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.problems.things import held
from pdla_datasets.reading import names_a_column

from .desk import Desk
from .fields import DATE_FIELDS, date_of, ignored_fields
from .forms import PairForm
from .points import Located, is_point, located, point_fields, with_pairs_located
from .requests import USUAL_TERMS, LineReader, moves_the_clock, size_of

Fields = dict[str, Any]


class Taken(NamedTuple):
    """A line that has been understood."""

    stored: Fields
    remarks: Fields  # for its answer: how far it was `moved`, and which fields were `ignored`


def checked_id(given: Any, what: str = "the id") -> str | int | None:
    if isinstance(given, bool) or not isinstance(given, str | int | None):
        raise InputError(f"{what} is {show(given)}; it must be text or a whole number")
    return given


def without_quote(fields: Fields) -> tuple[Fields, bool]:
    """Say whether a line only asks, and return the rest of it. A slip here must not buy anything."""
    ignored_fields({name: value for name, value in fields.items() if value is True}, ["quote"])
    given = fields.get("quote")
    if isinstance(given, bool):
        return {name: value for name, value in fields.items() if name != "quote"}, given
    if str(given).strip().lower() in ("true", "yes", "1"):
        raise InputError(
            f'"quote" is {show(given)}; write true, with no quotation marks, to ask without buying'
        )
    return fields, False


def _line_reader(desk: Desk, job: Job | None) -> LineReader:
    """A graph's file may give its nodes second names. Otherwise the solver's own labels are matched."""
    labels = desk.loop.backend.labels
    graph = job and held(job.instance, "graph")
    matcher = node_matcher(graph) if graph else Matcher(getattr(labels, "nodes", labels).items)
    day_first = (job.reading if job else desk.reading).get("day_first")
    terms = PROBLEMS[desk.settings["problem"]].terms
    wait = desk.settings.get("wait")
    deadline_field = wait if wait is None or names_a_column(wait) else "deadline"
    takes_dates = desk.lets_orders_wait or desk.loop.goes_by_dates or desk.tariff.years is not None
    return LineReader(desk.form, terms, matcher, takes_dates, day_first, deadline_field)


class Intake:
    """With no job there is no map, and so a line cannot be a point."""

    def __init__(self, desk: Desk, job: Job | None) -> None:
        self._desk = desk
        self._job = job
        self._form = desk.form
        self._prices = desk.prices
        self._reader = _line_reader(desk, job)

    def _has_labels(self, fields: Fields) -> bool:
        return bool({self._form.key, "request", "batch"} & fields.keys())

    def is_a_cancellation(self, fields: Fields) -> bool:
        return "cancel" in fields and not self._has_labels(fields) and not is_point(fields)

    def cancellation(self, fields: Fields) -> Taken:
        """Return a line that withdraws an order, without the orders that it stands for."""
        ignored = ignored_fields(fields, ["id", "cancel", "entry", *DATE_FIELDS])
        entry = fields.get("entry")
        if entry is not None and type(entry) is not int:
            raise InputError(f'"entry" is {show(entry)}; it must be a place in a batch, counted from 0')
        if checked_id(fields["cancel"], '"cancel"') is None:
            raise InputError('"cancel" must be the id of the order that is withdrawn')
        stored = {"cancel": fields["cancel"], "entry": entry}
        if (date := fields.get("date", fields.get("time"))) is not None and self._reader.takes_dates:
            stored["date"] = date_of(date, self._reader.day_first)
        return Taken(stored, {"ignored": ignored} if ignored else {})

    def order(self, fields: Fields) -> Taken:
        """Return a line that has an order, a batch, or just a date."""
        try:
            if moves_the_clock(fields):
                return Taken(self._reader.request(fields), {})
            return self._order(fields)
        except (ArithmeticError, LookupError, RecursionError, TypeError):
            raise self._form.expected() from None

    def _order(self, given: Fields) -> Taken:
        ignored = self._ignored(given)
        fields, places = self._without_points(given)
        fields = self._prices.with_revenue(fields, places)
        stored = self._reader.request(fields)
        stored |= self._prices.charges(fields, places, size_of(stored))

        remarks: Fields = {}
        if places:
            stored["points"] = [[*place.xy, place.moved] for place in places]
            moved = [place.moved for place in places]
            remarks["moved"] = moved if "batch" in stored else moved[0]
        if any(drops := [getattr(place.request, "others", []) for place in places]):
            stored["drops"] = drops

        if any(own := self._own_fields_of_each(given, size_of(stored), are_points=bool(places))):
            stored["own"] = own
        return Taken(stored, remarks | ({"ignored": ignored} if ignored else {}))

    def _own_fields_of_each(self, fields: Fields, count: int, are_points: bool) -> list[Fields]:
        """In a batch, a list with an entry for each order is shared out. A point may have fields too."""
        shared = self._own_fields(fields)
        if "batch" not in fields:
            return [shared]
        lists = {
            name: value for name, value in shared.items() if isinstance(value, list) and len(value) == count
        }
        own = [shared | {name: value[place] for name, value in lists.items()} for place in range(count)]
        for of_the_order, point in zip(own, fields["batch"] if are_points else (), strict=False):
            of_the_order |= self._own_fields(point)
        return own

    def _own_fields(self, fields: Fields) -> Fields:
        """Return the fields that describe an order, as the other columns of a file of orders would."""
        ours = {"id", self._form.key, "request", "batch", *self._form.own_fields, *USUAL_TERMS}
        if not self._has_labels(fields):
            ours.update(point_fields(fields))
        return {name: value for name, value in fields.items() if name not in ours}

    def _ignored(self, fields: Fields) -> list[str]:
        """Return the fields that have no bearing on the decision."""
        known = [*self._reader.known_fields, *self._prices.known_fields]
        if not self._has_labels(fields):
            known += point_fields(fields) or ["point"]
        ignored = ignored_fields(fields, known)
        addresses = self._job and self._job.instance.addresses
        return [field for field in ignored if not (addresses and addresses.tells_flats_apart(field))]

    def _without_points(self, fields: Fields) -> tuple[Fields, list[Located]]:
        """Return the fields with a request in place of each pair of coordinates, and where those lie."""
        key = self._form.key
        if isinstance(self._form, PairForm):
            return with_pairs_located(self._job, fields, key), []
        penalty = fields.get("penalty", self._desk.settings.get("penalty"))
        may_decline = penalty is not None or self._prices.revenue is not None
        if is_point(fields) and not self._has_labels(fields):
            place = located(self._job, fields, may_decline)
            return fields | {key: place.request}, [place]

        batch = fields.get("batch")
        if not (isinstance(batch, list) and all(map(is_point, batch))) or self._reader.matcher.has("x"):
            return fields, []
        places = [located(self._job, point, may_decline) for point in batch]
        return fields | {"batch": [place.request for place in places]}, places

"""Answer a stream's lines as they come. Each decision is on disk before it is returned."""

import json
from functools import partial
from typing import Any

from pdla_cli.job import Job
from pdla_cli.output.decisions import charged, explained
from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.dates import date_text
from pdla_core.online.decisions import Decision, decide, quote

from .desk import Desk
from .intake import Intake, Taken, checked_id, without_quote
from .requests import is_the_same, moves_the_clock, record_of, size_of
from .settings import was_revised_after

CHECKPOINT_EVERY = 1000  # requests; a restart replays about this many at most
DOUBTED_DATE = "this date is far from those before it, so the clock waits until the next date bears it out"

Fields = dict[str, Any]


class Stream:
    """A desk that answers lines. Its last checkpoint must be up to date when it starts."""

    def __init__(self, desk: Desk, job: Job | None) -> None:
        self._desk = desk
        self._loop = desk.loop
        self._intake = Intake(desk, job)
        self._unsaved = 0  # requests since the last checkpoint

    def checkpoint(self) -> None:
        if self._unsaved:
            self._desk.keep()
            self._unsaved = 0

    def answer(self, message: Any) -> str:
        desk = self._desk
        fields = {desk.form.key: message} if isinstance(message, list) else message
        if not isinstance(fields, dict):
            raise desk.form.expected()
        fields, only_asks = without_quote(fields)

        if self._intake.is_a_cancellation(fields):
            taken = self._with_its_orders(self._intake.cancellation(fields))
            identifier = checked_id(fields.get("id", fields["cancel"]))
            key: str | None = json.dumps(["cancel", fields["cancel"], fields.get("entry")])
        else:
            taken = self._intake.order(fields)
            identifier = checked_id(fields.get("id"))
            key = None if identifier is None else json.dumps(identifier)

        if not only_asks and (earlier := desk.journal.find(key)) is not None:
            return self._repeated(identifier, taken.stored, *earlier)
        self._check_date(taken.stored)
        request = record_of(taken.stored, desk.form)
        read = partial(self._told, identifier, taken, self._loop.book.account.cancelled)
        if only_asks:
            return json.dumps(quote(desk.solver, request, read) | {"quote": True})

        if self._unsaved >= CHECKPOINT_EVERY:
            self.checkpoint()
        answer = read(decide(desk.solver, request))
        self._unsaved += max(size_of(taken.stored), 1)
        return desk.record(key, taken.stored, answer)

    def _repeated(self, identifier: Any, stored: Fields, asked: str, told: str) -> str:
        was_repriced = was_revised_after(self._desk.settings, json.loads(told)["number"])
        if not is_the_same(json.loads(asked), stored, was_repriced):
            raise InputError(f"the id {show(identifier)} was already used for another request")
        return told

    def _with_its_orders(self, taken: Taken) -> Taken:
        """Add to a cancellation the orders that it withdraws, each with its revenue."""
        register = self._desk.register
        identifier, entry = taken.stored["cancel"], taken.stored["entry"]
        if not self._loop.solutions.are_whole:
            raise InputError("a stream that buys fractions has no orders to cancel")
        found = self._desk.journal.find(json.dumps(identifier))
        numbers = found and register.on_line(json.loads(found[1])["number"])
        if not numbers:
            raise InputError(f"no order has the id {show(identifier)}")
        if entry is not None:
            if entry not in range(len(numbers)):
                raise InputError(f'"entry" is {entry}; for that line it must be from 0 to {len(numbers) - 1}')
            numbers = numbers[entry : entry + 1]
        cancelled = [[number, register.orders[number].revenue] for number in numbers]
        return taken._replace(stored=taken.stored | {"cancelled": cancelled})

    def _check_date(self, stored: Fields) -> None:
        """One mistyped year must not decide every order that waits."""
        if moves_the_clock(stored) or "date" not in stored or not self._loop.ends_every_wait(stored["date"]):
            return
        date = date_text(stored["date"])
        raise InputError(
            f"the date {date} is so far ahead that it would end the wait of every order; if it is right, "
            f'send {{"date": "{date}"}} first, and then this order again'
        )

    def _told(self, identifier: Any, taken: Taken, were_cancelled: Any, decision: Decision) -> Fields:
        """Return the answer to a line, which the solver has just decided."""
        stored = taken.stored
        bought = decision.answer
        listed = list(bought.items()) if isinstance(bought, dict) else bought
        answer = {"id": identifier, "number": self._desk.lines, "bought": listed, "cost": decision.cost}
        if self._loop.solutions.are_whole:
            if moves_the_clock(stored):
                answer["date"] = date_text(stored["date"])
            elif "cancel" in stored:
                answer |= self._of_a_cancellation(stored, were_cancelled)
            else:
                answer |= self._of_its_own(stored, decision)
            if self._desk.lets_orders_wait:
                answer["decided"] = self._of_earlier_orders(decision)
            if any(self._desk.settings.get(name) is not None for name in ("revenue", "max_loss")):
                answer |= self._desk.money_after(stored, answer)

        answer |= taken.remarks
        if size_of(stored) and "date" in stored and self._loop.doubts(stored["date"]):
            answer["warning"] = DOUBTED_DATE
        return answer

    def _of_a_cancellation(self, stored: Fields, were_cancelled: Any) -> Fields:
        """Say what each order was until now. For a whole batch that is a list."""
        numbers = [number for number, _ in stored["cancelled"]]
        withdrawn = {each.request for each in self._loop.explanations(numbers) if each.reason == "cancelled"}

        def was(number: int) -> str:
            if number in were_cancelled:
                return "cancelled"
            if number in withdrawn:
                return "waiting"
            return "declined" if self._loop.book.was_declined(number) else "served"

        is_a_batch = stored["entry"] is None and self._desk.register.orders[numbers[0]].line.entry is not None
        return {
            "cancelled": stored["cancel"],
            "was": list(map(was, numbers)) if is_a_batch else was(numbers[0]),
        }

    def _with_charges(self, told: Fields, revenue: float, connection: float) -> Fields:
        prices = self._desk.prices
        return (
            told if prices.revenue is None else told | charged(revenue, connection, prices.tariff is not None)
        )

    def _of_its_own(self, stored: Fields, decision: Decision) -> Fields:
        """Return what an answer says of the line's own requests. For a batch, each field is a list."""
        request = decision.request
        lists: dict[str, list[Any]] = {}
        if "penalty" in request.keywords or self._desk.settings.get("penalty") is not None:
            lists["declined"] = [outcome.declined for outcome in decision.own]
        if self._desk.lets_orders_wait:
            lists["waiting"] = [outcome.waiting for outcome in decision.own]
        fields = {name: values if request.is_batch else values[0] for name, values in lists.items()}
        fields |= self._desk.form.additions(decision.own, request.is_batch)

        told = []
        for each in self._loop.explanations(outcome.number for outcome in decision.own):
            own = explained(each)
            place = each.request - decision.own[0].number
            revenue, connection = stored["charges"][place] if "charges" in stored else (own["penalty"], 0.0)
            told.append(self._with_charges(own, revenue, connection))
        if told:
            fields |= {"explanations": told} if request.is_batch else {"explanation": told[0]}
        return fields

    def _of_earlier_orders(self, decision: Decision) -> list[Fields]:
        """Return the orders that were waiting and are now decided, by date."""
        explanations = self._loop.explanations(outcome.number for outcome in decision.settled)
        entries = []
        for outcome, explanation in zip(decision.settled, explanations, strict=True):
            order = self._desk.register.orders[outcome.number]
            entry = order.line.fields() | {"declined": outcome.declined}
            entry |= self._desk.form.additions([outcome], is_batch=False)
            entry["date"] = date_text(explanation.date or 0.0)
            entry["explanation"] = self._with_charges(explained(explanation), order.revenue, order.connection)
            entries.append(entry)
        return sorted(entries, key=lambda entry: entry["date"])

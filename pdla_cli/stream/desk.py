"""A stream's solver as of its latest answer, with its settings and its orders."""

import json
from copy import copy
from functools import cached_property
from typing import Any

from pdla_cli.job import Job
from pdla_core.inputs.checks import frozen
from pdla_core.online.decisions import Decision, Status, replay
from pdla_core.online.solver import BuyingSolver, loop_of
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_datasets.tariff import Tariff
from pdla_learn.cash import totals
from pdla_learn.problems import solver_for

from .forms import FORMS
from .journal import Journal, State
from .money import PriceList
from .register import Register, flags_in
from .requests import USUAL_TERMS, record_of, size_of
from .settings import Settings, settings_of

Fields = dict[str, Any]


def new_solver(job: Job, settings: Settings, **fields: Any) -> BuyingSolver:
    """Return a solver for a stream's job. `fields` replace those of its instance."""
    instance = copy(job.instance)
    vars(instance).update({name: settings[name] for name in USUAL_TERMS} | fields)
    solver: BuyingSolver = solver_for(instance, job.advice, history=False, **job.options)
    return solver


class Desk:
    """`lines` is how many decisions the solver has seen. The journal has just those."""

    def __init__(self, journal: Journal, settings: Settings, solver: BuyingSolver, lines: int) -> None:
        self.journal = journal
        self.settings = settings
        self.solver = solver
        self.lines = lines
        self.loop = loop_of(solver)
        self.form = FORMS[settings["problem"]]
        self.reading: Fields = settings.get("reading", {}) | {"revenue": settings.get("revenue")}
        self.prices = PriceList.of(self.reading)
        self.tariff = self.prices.tariff or Tariff()
        self.lets_orders_wait = settings.get("wait") is not None

    @classmethod
    def begun(cls, journal: Journal, job: Job) -> "Desk":
        settings = settings_of(job)
        return cls(journal, settings, new_solver(job, settings), 0)

    @classmethod
    def resumed(cls, journal: Journal, state: State) -> "Desk":
        """Open the last checkpoint, and replay what came after it."""
        settings, kept, checkpoint = state
        recorded = journal.since(kept)
        solver = from_bytes(checkpoint, BuyingSolver, journal.path)
        desk = cls(journal, settings, solver, kept + len(recorded))
        desk.catch_up(recorded)
        return desk

    @cached_property
    def register(self) -> Register:
        """It is read from the journal when it is first needed, which a plain stream never does."""
        register = Register(self.settings, self.form)
        for asked, told in self.journal.since(0):
            register.enter(json.loads(asked), json.loads(told))
        return register

    def catch_up(self, recorded: list[tuple[str, str]]) -> None:
        """Replay these entries of the journal, which follow the checkpoint."""
        are_whole = self.loop.solutions.are_whole
        first = self.loop.solutions.requests
        decisions = []
        for asked, told in recorded:
            stored = json.loads(asked)
            answer = json.loads(told)
            own = _own_outcomes(answer, first, size_of(stored)) if are_whole else ()
            settled = sorted(
                Status(self.register.number_of(each), each["declined"], False, frozen(each.get("assignment")))
                for each in answer.get("decided", [])
            )
            listed = frozen(answer["bought"])
            bought = list(listed) if are_whole else dict(listed)
            request = record_of(stored, self.form)
            decisions.append(Decision(request, bought, answer["cost"], own, tuple(settled)))
            first += size_of(stored)
        replay(self.solver, decisions)

    def record(self, key: str | None, stored: Fields, answer: Fields) -> str:
        """Put a decision on disk, and return its answer as it is printed."""
        asked = json.dumps(stored)
        told = json.dumps(answer)
        self.journal.record(self.lines, key, asked, told)
        self.lines += 1
        if "register" in vars(self):
            self.register.enter(json.loads(asked), answer)
        return told

    def keep(self) -> None:
        """Write the settings and a checkpoint, in one transaction."""
        self.journal.keep(self.settings, self.lines, to_bytes(self.solver))

    def money_after(self, stored: Fields, answer: Fields) -> dict[str, float]:
        """Return the totals so far, once the solver has decided this line and before it is recorded."""
        account = copy(self.loop.book.account).catch_up(self.loop.solutions.cost)
        connections = 0.0 if self.prices.tariff is None else self.register.connections_after(stored, answer)
        return totals(account, connections, self.tariff)


def _own_outcomes(answer: Fields, first: int, count: int) -> tuple[Status, ...]:
    """Return what a recorded answer says of its line's requests, which start at number `first`."""
    sites = frozen(answer.get("assignments", [answer.get("assignment")] * count))
    declined, waiting = (flags_in(answer, name, count) for name in ("declined", "waiting"))
    return tuple(map(Status, range(first, first + count), declined, waiting, sites))

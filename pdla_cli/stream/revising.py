"""`--revise`: carry a stream on with a new forecast, new prices or a new limit."""

from math import isnan
from typing import Any

from pdla_cli.job import Job
from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.dates import date_if_any
from pdla_core.online.revising import carry_on
from pdla_core.online.solver import loop_of
from pdla_datasets.problems.things import held

from .desk import Desk, new_solver
from .restarting import REVISABLE, held_fingerprint, options_changed, refuse
from .settings import Settings, count_of_advisers, revisions_of, settings_of


def _check_is_complete(desk: Desk, job: Job, advice_files: int) -> None:
    """A state keeps no copy of the files of advice and of costs, so they must be given again."""
    roll_out = desk.loop.roll_out
    place = desk.journal.path
    if roll_out is None or not roll_out.is_on:
        raise InputError(
            f"{place}: only trees, sets, vertices and facilities are revised, with the default method and "
            "whole purchases"
        )
    if not advice_files and count_of_advisers(desk.settings) > (desk.reading.get("premises") is not None):
        raise InputError(f"{place}: this stream has --advice, so --revise needs that again, old or new")
    if desk.reading.get("costs") and job.reading["costs"] is None:
        raise InputError(f"{place}: this stream has --costs, so --revise needs that again, old or new")


def _fields_for_the_solver(desk: Desk, job: Job) -> dict[str, Any]:
    """Return the instance's fields that hold the stream's purchases, and the vertices that it added."""
    loop = desk.loop
    labels = loop.backend.labels
    things = job.problem.things
    place = desk.journal.path
    known = list(getattr(labels, "nodes", labels).items)
    given = list(held(job.instance, "graph")) if things.are_lines else things.labels(job.instance)
    added = known[len(given) :] if loop.backend.LABELS_MAY_COME else []
    if known != given + added:
        raise InputError(
            f"{place}: --revise takes new prices, but the same nodes or sites, in the same order"
        )

    bought = labels.names(loop.solutions.purchases())
    offered = set(map(things.identity, things.labels(job.instance))) | set(added)
    for label in (label for label in bought if things.identity(label) not in offered):
        raise InputError(
            f"{place}: the stream has built {show(label)}, which {job.file} lacks or has no price for"
        )

    fields: dict[str, Any] = {"built": [*(job.instance.built or ()), *bought]}
    if added:
        costs = labels.table(loop.solutions.engine.column("cost"))
        fields[things.field] = costs | dict(things.prices(job.instance))
    return fields


def _revision(desk: Desk, job: Job, changed: list[str]) -> Settings:
    told: dict[str, Any] = options_changed(changed, desk.settings, job)
    return {
        "number": desk.lines,
        "date": date_if_any(desk.register.date),
        "changed": told or {f"--{name}": None for name in changed},
        "penalty": desk.settings.get("penalty"),
    }


def revised(desk: Desk, job: Job, changed: list[str], advice_files: int) -> Desk:
    """Return the desk that goes on with this job. Nothing is on disk until that is kept."""
    refuse([name for name in changed if name not in REVISABLE], desk.settings, desk.journal.path, job)
    _check_is_complete(desk, job, advice_files)
    settings = settings_of(job)
    solver = new_solver(job, settings, **_fields_for_the_solver(desk, job))
    orders = desk.register.orders
    past = [(order.request, order.terms, None if isnan(order.date) else order.date) for order in orders]
    carry_on(desk.loop, loop_of(solver), past)

    settings["record"]["revisions"] = [*revisions_of(desk.settings), _revision(desk, job, changed)]
    settings["record"]["held_costs"] = held_fingerprint(job, loop_of(solver))
    return Desk(desk.journal, settings, solver, desk.lines)

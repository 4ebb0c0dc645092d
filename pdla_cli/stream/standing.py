"""Where a stream stands: its orders so far, as the instance that its solver has served."""

from math import inf, isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdla_cli.job import Job, files_among
from pdla_core import InputError, Selection
from pdla_core.arrays import Array
from pdla_core.inputs.checks import frozen
from pdla_datasets import Instance
from pdla_datasets.maps.networks import spatial_of
from pdla_datasets.maps.spatial import POINT
from pdla_datasets.maps.writing import SUFFIXES, checked_spatial, unused_name
from pdla_datasets.problems.record import PROBLEMS
from pdla_datasets.reading import DESCRIBED
from pdla_datasets.tariff import charges_from
from pdla_learn.progress import working

from .desk import Desk
from .journal import snapshot
from .register import BookedOrder
from .restarting import WITHOUT_FILE, changes, resumed_job
from .settings import recorded_file

NO_MAP = "there is no map ({}); for one, give the stream's FILE too"


class Standing(NamedTuple):
    desk: Desk  # whose journal is closed
    instance: Instance
    inputs: list[Path]  # that no output may replace
    why_no_map: str | None

    def check_map(self, output: Path | None) -> None:
        """Refuse an output that needs positions, if there are none."""
        if output is not None and output.suffix.lower() in SUFFIXES:
            if self.why_no_map is not None:
                raise InputError(f"{output}: {self.why_no_map}")
            checked_spatial(self.instance, output)

    def result(self) -> Selection:
        result = self.desk.solver.result()
        result.cost_history = np.array(self.desk.register.costs)
        return result


def _job_of(desk: Desk, file: Path) -> Job:
    """Read the stream's own files again, for their map."""
    job = resumed_job(file, dict.fromkeys([*DESCRIBED, "roots"]), None, {}, desk.settings)
    if {"problem", "costs", "root", "roots"} & set(changes(job, desk.settings, desk.loop)):
        raise InputError(f"{file}: its things or their costs are not the stream's")
    return job


def _own_columns(orders: list[BookedOrder]) -> dict[str, Any]:
    names = dict.fromkeys(name for order in orders for name in order.own)
    columns = {"id": [order.line.id for order in orders]}
    if any(order.line.entry is not None for order in orders):
        columns["entry"] = [order.line.entry for order in orders]
    for name in names:
        columns[unused_name(name, columns, "order_")] = [order.own.get(name) for order in orders]
    return columns


def _points(orders: list[BookedOrder]) -> Array | None:
    """An order that came as labels has no position."""
    if not any(order.point for order in orders):
        return None
    rows = np.array([order.point or [nan, nan, nan] for order in orders], float)
    points = np.zeros(len(orders), POINT)
    points["xy"] = rows[:, :2]
    points["moved"] = rows[:, 2]
    points["row"] = [order.line.number for order in orders]
    return points


def _instance_of(desk: Desk, name: str) -> Instance:
    """Return the stream's things at the prices that its solver holds, and its orders."""
    settings = desk.settings
    orders = desk.register.orders
    things = PROBLEMS[settings["problem"]].things
    labels = desk.loop.backend.labels
    priced = things.repriced(labels, desk.loop.solutions.engine.column("cost")[: len(labels)].copy())
    instance = Instance(settings["problem"], [order.request for order in orders], **{things.field: priced})
    instance.name = name
    instance.root = frozen(settings["root"])
    for field in ("roots", "built"):
        setattr(instance, field, settings.get(field) and list(frozen(settings[field])))

    penalties = [order.terms.penalty for order in orders]
    instance.penalty = penalties if min(penalties, default=inf) < inf else None
    instance.times = settings.get("times")
    instance.max_loss = settings.get("max_loss")
    instance.tariff = desk.prices.tariff
    instance.charges = charges_from(
        [order.revenue for order in orders], [order.connection for order in orders]
    )
    instance.order_columns = _own_columns(orders)
    if desk.prices.revenue is not None:
        instance.currency = desk.reading.get("currency") or ""
    if not all(isnan(order.date) for order in orders):
        instance.dates = np.array([order.date for order in orders])
    return instance


def _add_map(instance: Instance, desk: Desk, job: Job) -> None:
    instance.chart = spatial_of(job.instance)
    for field in ("name", "columns", "addresses"):
        setattr(instance, field, getattr(job.instance, field))
    if instance.chart is not None:
        instance.points = _points(desk.register.orders)


def read_standing(folder: Path, file: Path | None) -> Standing:
    """Read a state, which may be in use. Its own record of the main file serves if none is given."""
    with working("reading"), snapshot(folder) as journal:
        if (state := journal.state()) is None:
            raise InputError(f"{folder}: no stream has begun here")
        desk = Desk.resumed(journal, state)
        instance = _instance_of(desk, folder.resolve().name)

    path = file or recorded_file(desk.settings)
    inputs = [folder, *files_among(desk.reading | {"file": path})]
    why_no_map = None
    try:
        if path is None:
            raise InputError("the state does not say where its file is")
        _add_map(instance, desk, _job_of(desk, path))
    except InputError as error:
        if file is not None:
            raise
        why_no_map = NO_MAP.format(str(error).removesuffix(f"; {WITHOUT_FILE}"))
        instance.notes.append(why_no_map)
    return Standing(desk, instance, inputs, why_no_map)

"""`load`: a file and its side files become an instance."""

from collections.abc import Callable
from inspect import signature
from math import isnan
from typing import Any, ParamSpec

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import is_number, show
from pdla_core.jit.memory import release
from pdla_datasets.instance import problem_of
from pdla_graphs.axes import axis_columns
from pdla_graphs.intake import is_graph

from .charges import apply_tariff
from .construction import MainFile, construct, read_main
from .instance import Instance, check_terms, count_of, part_of, size_of
from .maps.built import built_by_column, built_by_layer
from .maps.closed import close_streets
from .maps.layers import Layer
from .maps.networks import open_layer, spatial_of
from .maps.points import Placed, arrival, check_served
from .maps.premises import add_premises, worth_of_orders
from .maps.readers import layer_of
from .problems.record import TERMS
from .problems.things import held
from .reading import Reading, is_layer, is_name
from .sides.calendar import check_calendar, set_calendar
from .sides.files import Files
from .sides.side_files import read_costs, read_order
from .sides.terms import amounts_of, built_column, dated, read_built
from .text.formulas import Formula, read_formula
from .text.origin import Options, Origin
from .text.source import Source

Arguments = ParamSpec("Arguments")


def _takes(record: Callable[Arguments, Reading]) -> Callable[[Any], Callable[Arguments, Instance]]:
    """Show the record's fields as the function's parameters, to `help` and to editors."""

    def decorate(function: Any) -> Callable[Arguments, Instance]:
        function.__signature__ = signature(record).replace(return_annotation=Instance)
        return function

    return decorate


@_takes(Reading)
def load(path: Any, format: str | None = None, **options: Any) -> Instance:
    """Read an instance file, packed or not, in any format of docs/formats.md. Raises only `InputError`.

    `costs`, `groups`, `order` and `positions` are side files. A graph is vertex cover unless it has groups or
    `root` is given, or `pairs`, a table of nodes or of two positions in each row, which poses Steiner forest.
    `built` is a side file or a column, and `penalty` and `times` are a number or a column.

    `points` are places that ask to be served, on a map of lines or a graph with positions. They pose group
    Steiner; with `sites`, facility location; and with `sites` and a `radius`, set cover. Layers may be
    GeoDataFrames, and a `root` may be a layer too. `time` names the column of dates, or is `"auto"`. Lines
    `join` at shared `"vertices"`, also at their `"ends"` (the default), or at `"crossings"` too.

    `premises` are places that may ask, with the chance `take_up`, by the date `until`. `revenue` is what a
    served request brings, and so is its penalty. It, `take_up` and `cost_per_metre` are a number, a column,
    or a product such as `"0.9*heat_kwh"`. `currency` names the money. `wait`, `max_loss`, `at_risk`, `until`
    and `sales_curve` go to the solver. `wait` may name a column of deadlines. With `connection_cost`,
    `drop_cost_per_metre`, or `years` and `discount`, a request's penalty is what is left of its revenue.

    The other arguments settle what a file leaves in doubt. An error that asks for one names it as the command
    does: `--weight none` is `weight="none"`, and `--no-header` is `header=False`.

    >>> import networkx as nx
    >>> load(nx.path_graph(3), pairs=[(0, 2)]).requests
    [(0, 2)]
    """
    reading = Reading(path, format, **options)
    if is_graph(path) or is_layer(path):
        files = Files(Origin("the network", reading.main_options(), ""), reading.encoding)
    else:
        files = Files(
            Source(path, reading.encoding, reading.main_options(), takes_maps=True), reading.encoding
        )
    network = read_main(files.main, reading)
    instance, listed, placed = construct(files, network, reading)
    if reading.costs is not None:
        own = _own_costs(instance, files.main.options)
        costs = read_costs(files.side(reading.costs, "costs"), instance, listed, own)
        problem_of(instance).things.set_costs(instance, [costs[label] for label in instance.labels])
    instance.tariff = reading.tariff
    _set_terms(files, instance, placed, reading)
    if placed is not None:
        check_served(instance, instance.chart, placed)
        instance.order_columns = _own_columns(placed.layer)
    if instance.tariff is not None:
        apply_tariff(files, instance, placed, reading)
    set_calendar(files, instance, reading)
    _set_money(instance, reading, files.main.options)
    if reading.built is not None:
        instance.built = _built(files, network, instance, reading)
    close_streets(instance)
    instance = _in_order(files, instance, placed, reading)
    check_calendar(instance)
    release(max(size_of(instance), count_of(held(instance, "requests"))))
    return instance


def _set_terms(files: Files, instance: Instance, placed: Placed | None, reading: Reading) -> None:
    # They are first set as they were given, to learn early whether the problem takes them.
    for name in TERMS:
        if name != "roots" and (given := getattr(reading, name, None)) is not None:
            setattr(instance, name, given)
    try:
        check_terms(instance)
    except InputError as error:
        name, _, cause = str(error).partition(" ")
        files.main.fail(None, f"--{name.replace('_', '-')} {cause}")
    penalty = reading.penalty
    if reading.times is not None:
        instance.times = amounts_of(files, instance, "times", reading.times)
    if reading.premises is not None:
        worth = reading.revenue or (read_formula(penalty, "--penalty") if _is_single(penalty) else None)
        add_premises(instance, open_layer(files, reading.premises, "premises"), reading, worth)
    if penalty is not None:
        instance.penalty = _penalties(files, instance, placed, penalty, reading.revenue)


def _own_columns(orders: Layer) -> dict[str, Any]:
    """Return the orders' columns, without those of their coordinates."""
    names = list(orders.attributes)
    axes = axis_columns(names)
    of_the_place = () if axes is None else (names[axes.x], names[axes.y])
    return {name: cells for name, cells in orders.attributes.items() if name not in of_the_place}


def _is_single(penalty: Any) -> bool:
    return isinstance(penalty, str) or (is_number(penalty) and penalty < np.inf)


def _penalties(
    files: Files, instance: Instance, placed: Placed | None, penalty: Any, revenue: Formula | None
) -> Any:
    """A column may be the requests' own, or that of their premises."""
    of_premises = instance.addresses is not None and instance.addresses.worth is not None
    count = count_of(held(instance, "requests"))
    if is_name(penalty) and revenue is not None and not count:  # A stream's lines will bring the column.
        return []
    if of_premises and not any("penalty" in source.aside for source in files):
        own = np.full(count, np.inf)
    elif is_name(penalty):
        own = np.array(amounts_of(files, instance, "penalty", penalty, "--revenue" if revenue else None))
        own[own < np.inf] *= revenue.factor if revenue else 1.0
    else:
        return amounts_of(files, instance, "penalty", penalty)
    if of_premises and placed is not None:
        own = worth_of_orders(instance, placed, own)
    if revenue is not None and len(blank := np.flatnonzero(own == np.inf)):
        cause = f"the revenue under {show(penalty)} is missing"
        if placed is not None:
            placed.layer.origin.fail_rows(placed.layer.places(blank), cause)
        files[-1].fail(f"request {blank[0]}", cause)
    return own.tolist()


def _set_money(instance: Instance, reading: Reading, options: Options) -> None:
    is_map = instance.chart is not None and instance.chart.features is not None
    if is_map and reading.cost_per_metre is not None and options.weight is not None:
        raise InputError("--weight and --cost-per-metre both give the costs; choose one")
    if reading.revenue is None:
        if reading.currency is not None:
            raise InputError("--currency names the unit of --revenue; give that too")
        return
    instance.currency = reading.currency or ""
    problem = problem_of(instance)
    pays_by_length = problem.things.are_lines or problem.pays_for_trips or not problem.serves_places
    in_metres = is_map and pays_by_length and not options.is_priced and options.weight is None
    if in_metres and reading.cost_per_metre is None:
        instance.notes.append("a metre costs 1, so the revenue counts in metres; else give --cost-per-metre")


def _built(files: Files, network: MainFile, instance: Instance, reading: Reading) -> list[Any]:
    built: Any = reading.built
    problem = problem_of(instance)
    if "built" in files.main.options.aside:
        column = network.layer and problem.things.are_lines and network.layer.find(built)
        if network.layer and column:
            return built_by_column(instance.chart, network.layer, column)
        return built_column(files, instance, built)
    if is_layer(built):
        layer = open_layer(files, built, "built")
    elif (source := files.side(built, "built existing", takes_maps=True)).map_format:
        layer = layer_of(source, problem.things.are_lines)
    else:
        return read_built(source, instance)
    if (spatial := spatial_of(instance)) is None or not problem.serves_places:
        layer.origin.fail(None, "a map can say what is built only of edges or sites that have positions")
    return built_by_layer(spatial, layer, reading)


def _in_order(files: Files, instance: Instance, placed: Placed | None, reading: Reading) -> Instance:
    order = reading.order
    if placed is not None:
        if (times := arrival(placed.layer, reading)) is not None:
            instance.dates = times.dates
            instance.utc_offsets = times.offsets
            if order is None and (np.diff(times.order) < 0).any():
                return part_of(instance, times.order)
    elif (name := files.main.options.aside.get("time")) is not None:
        if order is not None:
            files.main.fail(None, "--time and --order both give the order; choose one")
        return dated(files, instance, name, reading.day_first)
    return instance if order is None else part_of(instance, read_order(files.side(order, "order"), instance))


def _own_costs(instance: Instance, options: Options) -> dict[Any, float]:
    """Return those that the main file gives. If it prices nothing, all are 1 only where the user says so."""
    costs = problem_of(instance).things.costs_in_the_file(instance)
    if costs is None:
        return dict.fromkeys(instance.labels, 1.0) if options.unit_costs else {}
    return {label: cost for label, cost in zip(instance.labels, costs, strict=True) if not isnan(cost)}

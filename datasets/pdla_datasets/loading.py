"""`load`: a file and its side files become an instance."""

from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import amount, each, is_number, show
from pdla_core.jit.memory import release
from pdla_core.storage.files import FilePath
from pdla_graphs.intake import is_graph

from .instance import Instance, check_terms, count_of, held, part_of, size_of
from .maps.built import built_by_column, built_by_layer
from .maps.layers import is_layer
from .maps.networks import chart_of, may_be_placed, open_layer
from .maps.points import Placed, arrival, check_served
from .maps.premises import add_premises, note_deadline, worth_of_orders
from .maps.readers import layer_of
from .maps.settings import MapSettings
from .posing import Network, pose, read_main
from .sides.files import Files
from .sides.money import Formula, RollOut, read_formula
from .sides.side_files import read_costs, read_order
from .sides.terms import amounts_of, built_column, columns_named, dated, is_name, read_built
from .text.origin import Options, Origin
from .text.source import Source


def load(
    path: Any,
    format: str | None = None,
    *,
    costs: FilePath | None = None,
    groups: FilePath | None = None,
    order: FilePath | None = None,
    root: Any = None,
    weight: str | None = None,
    encoding: str | None = None,
    positions: FilePath | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    header: bool | None = None,
    separator: str | None = None,
    comment: str | None = None,
    part: str | None = None,
    relax: bool = False,
    site_cost: float | str | None = None,
    roots: Any = None,
    built: Any = None,
    penalty: Any = None,
    times: Any = None,
    points: Any = None,
    sites: Any = None,
    radius: float | None = None,
    time: str | None = None,
    day_first: bool | None = None,
    crs: Any = None,
    points_crs: Any = None,
    swap: Any = None,
    spacing: float | None = None,
    tolerance: float | None = None,
    max_distance: float | None = None,
    premises: Any = None,
    take_up: float | str | None = None,
    revenue: float | str | None = None,
    cost_per_metre: float | str | None = None,
    until: Any = None,
    at_risk: float | None = None,
    currency: str | None = None,
    join: str | None = None,
    coordinates: str | None = None,
    skip_unplaced: bool = False,
) -> Instance:
    """Read an instance file, packed or not, in any format of docs/formats.md. Raises only `InputError`.

    `costs`, `groups`, `order` and `positions` are side files. A graph is vertex cover unless it has groups or
    `root` is given. `built` is a side file or a column, and `penalty` and `times` are a number or a column.

    `points` are places that ask to be served, on a map of lines or a graph with positions. They pose group
    Steiner; with `sites`, facility location; and with `sites` and a `radius`, set cover. Layers may be
    GeoDataFrames, and a `root` may be a layer too. `time` names the column of dates, or is `"auto"`. Lines
    `join` at shared `"vertices"`, also at their `"ends"` (the default), or at `"crossings"` too.

    `premises` are places that may ask, with the chance `take_up`, by the date `until`. `revenue` is what a
    served request brings, and so is its penalty. It, `take_up` and `cost_per_metre` are a number, a column,
    or a product such as `"0.9*heat_kwh"`. `at_risk` goes to the solver, and `currency` names the money.

    The other arguments settle what a file leaves in doubt. An error that asks for one names it as the command
    does: `--weight none` is `weight="none"`, and `--no-header` is `header=False`.
    """
    if root is not None and roots is not None:
        raise InputError("give root or roots, not both")
    roll_out = RollOut(premises, take_up, revenue, cost_per_metre, until, at_risk)
    if revenue is not None and penalty is not None:
        raise InputError("--revenue is the penalty for declining, so --penalty cannot be given too")
    if revenue is not None:
        penalty = roll_out.revenue.column or roll_out.revenue.factor
    named_roots = [] if root is None else [root]
    if roots is not None:
        named_roots = [roots] if is_layer(roots) else list(each(roots, "roots"))
    if site_cost is not None and not is_name(site_cost):
        site_cost = amount(float(site_cost) if isinstance(site_cost, str) else site_cost, "site_cost")
    settings = MapSettings(
        points,
        sites,
        radius,
        site_cost,
        crs,
        points_crs,
        swap,
        spacing,
        tolerance,
        max_distance,
        time,
        day_first,
        roll_out.cost_per_metre,
        premises is not None,
        join,
        coordinates,
        bool(skip_unplaced),
    )
    options = Options(
        *(None if weight is None else str(weight), source, target, header, separator, comment, part, relax),
        site_cost=site_cost if isinstance(site_cost, float) and sites is None else None,
        is_priced=costs is not None or site_cost is not None,
        is_rooted=bool(named_roots) or any(side is not None for side in (groups, points, sites, premises)),
        may_decline=penalty is not None,
        aside=columns_named(built, penalty, times, time if points is None else None),
    )
    is_object = is_graph(path) or is_layer(path)
    main = (
        Origin("the network", options, "") if is_object else Source(path, encoding, options, takes_maps=True)
    )
    files, places = Files(main, encoding), [points, sites, premises, *filter(may_be_placed, named_roots)]
    needs_map = positions is None and any(layer is not None for layer in places)
    network = read_main(path, main, format, settings, needs_map)
    instance, listed, placed = pose(
        files, network, named_roots, settings, groups=groups, positions=positions, costs=costs
    )
    if costs is not None:
        _set_costs(
            instance, read_costs(files.side(costs, "costs"), instance, listed, _own_costs(instance, options))
        )
    _set_terms(files, instance, built=built, penalty=penalty, times=times, at_risk=roll_out.at_risk)
    if times is not None:
        instance.times = amounts_of(files, instance, "times", times)
    if premises is not None:
        worth = roll_out.revenue or (read_formula(penalty, "--penalty") if _is_single(penalty) else None)
        add_premises(instance, open_layer(files, premises, "premises"), settings, roll_out, worth)
    if penalty is not None:
        instance.penalty = _penalties(files, instance, placed, penalty, roll_out.revenue)
    if revenue is not None or cost_per_metre is not None or currency is not None:
        _set_money(instance, roll_out, currency, options)
    if built is not None:
        instance.built = _built(files, network, instance, built, settings)
    instance = _in_order(files, instance, placed, order, settings)
    note_deadline(instance)
    release(
        size_of(instance) if instance.problem == "group_steiner" else count_of(held(instance, "requests"))
    )
    return instance


def _set_terms(files: Files, instance: Instance, **terms: Any) -> None:
    """As they were given, to learn early whether this problem takes them."""
    vars(instance).update({role: given for role, given in terms.items() if given is not None})
    try:
        check_terms(instance)
    except InputError as error:
        files.main.fail(None, f"--{error}".replace("at_risk", "at-risk"))


def _is_single(penalty: Any) -> bool:
    return isinstance(penalty, str) or (is_number(penalty) and penalty < np.inf)


def _penalties(
    files: Files, instance: Instance, placed: Placed | None, penalty: Any, revenue: Formula | None
) -> Any:
    """A column may be the requests' own, or that of their premises."""
    of_premises = instance.addresses is not None and instance.addresses.worth is not None
    if of_premises and not any("penalty" in source.aside for source in files):
        own = np.full(count_of(held(instance, "requests")), np.inf)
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


def _set_money(instance: Instance, roll_out: RollOut, currency: str | None, options: Options) -> None:
    is_map = instance.chart is not None and instance.chart.features is not None
    if is_map and roll_out.cost_per_metre is not None and options.weight is not None:
        raise InputError("--weight and --cost-per-metre both give the costs; choose one")
    if roll_out.revenue is None:
        if currency is not None:
            raise InputError("--currency names the unit of --revenue; give that too")
        return
    instance.currency = currency or ""
    in_metres = (
        is_map and instance.problem != "set_cover" and not options.is_priced and options.weight is None
    )
    if in_metres and roll_out.cost_per_metre is None:
        instance.notes.append("a metre costs 1, so the revenue counts in metres; else give --cost-per-metre")


def _built(
    files: Files, network: Network, instance: Instance, built: Any, settings: MapSettings
) -> list[Any]:
    if "built" in files.main.options.aside:
        column = network.layer and instance.problem == "group_steiner" and network.layer.find(built)
        if network.layer and column:
            return built_by_column(instance.chart, network.layer, column)
        return built_column(files, instance, built)
    if is_layer(built):
        layer = open_layer(files, built, "built")
    elif (source := files.side(built, "built existing", takes_maps=True)).map_format:
        layer = layer_of(source, instance.problem == "group_steiner")
    else:
        return read_built(source, instance)
    if (chart := chart_of(instance)) is None or instance.problem == "vertex_cover":
        layer.origin.fail(None, "a map can say what is built only of edges or sites that have positions")
    return built_by_layer(chart, layer, settings)


def _in_order(
    files: Files, instance: Instance, placed: Placed | None, order: Any, settings: MapSettings
) -> Instance:
    if placed is not None:
        check_served(instance, instance.chart, placed)
        if (times := arrival(placed.layer, settings)) is not None:
            instance.dates, instance.utc_offsets = times.dates, times.offsets
            if order is None and (np.diff(times.order) < 0).any():
                return part_of(instance, times.order)
    elif (name := files.main.options.aside.get("time")) is not None:
        if order is not None:
            files.main.fail(None, "--time and --order both give the order; choose one")
        return dated(files, instance, name, settings.day_first)
    return instance if order is None else part_of(instance, read_order(files.side(order, "order"), instance))


def _own_costs(instance: Instance, options: Options) -> dict[Any, float]:
    """Those that the main file gives. If it prices nothing, all are 1 only where the user says so."""
    if (graph := held(instance, "graph")) is None:
        values = list(instance.costs.values() if hasattr(instance.costs, "values") else instance.costs)
    else:
        data = graph.node_data if instance.problem == "vertex_cover" else graph.edge_data
        values = np.asarray(data.get("weight", np.ones(size_of(instance)))).tolist()
    if set(values) == {1.0} and not options.unit_costs and (graph is None or "weight" not in data):
        return {}
    return {label: cost for label, cost in zip(instance.labels, values, strict=True) if cost == cost}


def _set_costs(instance: Instance, costs: dict[Any, float]) -> None:
    graph, values = held(instance, "graph"), [costs[label] for label in instance.labels]
    if graph is None:
        instance.costs = dict(zip(instance.labels, values, strict=True))
    else:
        (graph.node_data if instance.problem == "vertex_cover" else graph.edge_data)["weight"] = np.array(
            values
        )

"""`pdla status`."""

from collections.abc import Iterable
from math import inf
from pathlib import Path
from typing import Any

from pdla_cli.output import accounts
from pdla_cli.output.figures import facts_of, outcome_of
from pdla_cli.output.files import Outputs
from pdla_cli.output.money import assumptions_of
from pdla_cli.output.terminal import print_json, print_table
from pdla_cli.output.words import amount_text, count_text, is_on_the_ground, number_text
from pdla_cli.report.replay import Run
from pdla_cli.stream.desk import Desk
from pdla_cli.stream.settings import revisions_of
from pdla_cli.stream.standing import Standing, read_standing
from pdla_core import InputError, Selection
from pdla_core.inputs.dates import date_if_any
from pdla_datasets import Instance
from pdla_datasets.instance import problem_of

LISTED = 20  # orders in a table on the terminal

Fields = dict[str, Any]


def _named(desk: Desk, number: int) -> Fields:
    return desk.register.orders[number].line.fields() | {"request": number}


def _as_things_stand(desk: Desk, number: int) -> Fields:
    """Return what joining an order by its cheapest way would now cost and leave. Null is infinite."""
    order = desk.register.orders[number]
    request = desk.loop.backend.parse(order.request, number, order.terms)
    way = desk.loop.cheapest_route(request, order.terms).cost
    cost = way + order.connection
    sums = {"revenue": order.revenue, "join_cost": way, "profit": order.revenue - cost}
    if desk.prices.tariff is not None:
        sums["connection_cost"] = order.connection
    return _named(desk, number) | {name: value if abs(value) < inf else None for name, value in sums.items()}


def _lists(desk: Desk, result: Selection) -> dict[str, list[Fields]]:
    """Return the orders that wait, by deadline; the declined that would now pay, by profit; the cancelled."""
    cancelled = desk.loop.book.account.cancelled
    waits = sorted(desk.loop.explanations(result.waiting), key=lambda each: each.date or 0.0)
    waiting = [_as_things_stand(desk, each.request) | {"deadline": date_if_any(each.date)} for each in waits]
    declined = (_as_things_stand(desk, number) for number in result.declined if number not in cancelled)
    paying = [each for each in declined if (each["profit"] or 0.0) > 0]
    return {
        "waiting": waiting,
        "could_be_joined": sorted(paying, key=lambda each: -each["profit"]),
        "cancelled": [_named(desk, number) for number in cancelled],
    }


def _counts(desk: Desk, result: Selection) -> dict[str, int]:
    """Each order counts once. One that was cancelled counts as that, whatever it was before."""
    cancelled = desk.loop.book.account.cancelled
    counts = {
        "waiting": len(result.waiting),
        "declined": len(set(result.declined) - cancelled.keys()),
        "cancelled": len(cancelled),
    }
    return {"joined": result.requests - sum(counts.values())} | counts


def _figures(standing: Standing, result: Selection) -> Fields:
    desk = standing.desk
    figures = facts_of(standing.instance) | {"cost": result.cost, "answers": desk.lines}
    figures["date"] = date_if_any(desk.register.date)
    figures["counts"] = _counts(desk, result)
    figures |= _lists(desk, result)
    figures["revisions"] = [
        {name: revision[name] for name in ("number", "date", "changed")}
        for revision in revisions_of(desk.settings)
    ]
    return figures | outcome_of(standing.instance, result)


def _revision_text(revision: Fields) -> str:
    changed = [
        flag if values is None else f"{flag} {values[1]}" for flag, values in revision["changed"].items()
    ]
    return f"after {count_text(revision['number'], 'answer')}: {', '.join(changed)}"


def _summary(instance: Instance, result: Selection, figures: Fields) -> Iterable[tuple[str, str]]:
    if figures["date"] is not None:
        yield "as of", figures["date"]
    if result.integral:
        verbs = {"joined": problem_of(instance).things.verb}
        counts = [f"{count:,} {verbs.get(name, name)}" for name, count in figures["counts"].items()]
        yield "orders", f"{result.requests:,}: {', '.join(counts)}"
        if is_on_the_ground(instance):
            yield from accounts.built_rows(instance, result.chosen)
        else:
            yield "bought", count_text(len(result.chosen), "thing")
    else:
        yield "orders", f"{result.requests:,}, served in fractions"
    yield from accounts.money_rows(instance, result)
    if instance.currency is None:
        yield "cost", amount_text(instance, result.cost)
    for revision in figures["revisions"]:
        yield "revised", _revision_text(revision)


def _print_orders(instance: Instance, title: str, orders: list[Fields], last: str) -> None:
    """Print the first of these orders. `last` is the key of the last column."""

    def name(order: Fields) -> str:
        line = f"answer {order['number']}" if order["id"] is None else str(order["id"])
        return f"{line}, entry {order['entry']}" if "entry" in order else line

    def cell(value: Any) -> str:
        return "-" if value is None else value if isinstance(value, str) else number_text(value)

    if not orders:
        return
    keys = [key for key in ("revenue", "connection_cost", "join_cost", last) if key in orders[0]]
    rows = [[name(order), *(cell(order[key]) for key in keys)] for order in orders[:LISTED]]
    part = f"the first {LISTED} of {len(orders):,}; --json has all" if len(orders) > LISTED else len(orders)
    header = ["id", *(key.replace("_", " ") for key in keys)]
    accounts.print_titled(instance, f"{title} ({part})", [header, *rows])


def show_status(folder: Path, file: Path | None, outputs: Outputs, as_json: bool) -> None:
    standing = read_standing(folder, file)
    instance = standing.instance
    result = standing.result()
    standing.check_map(outputs.result)
    outputs.check(instance, standing.inputs)
    if outputs.decisions is not None and not result.integral:
        raise InputError("--decisions is for whole purchases, and this stream buys fractions")

    figures = _figures(standing, result)
    prices = assumptions_of(instance, standing.desk.reading)
    outputs.write(Run(instance, result, None, [], None, standing.desk.register.batch_ends, prices), figures)
    if as_json:
        return print_json(figures)
    accounts.print_years(instance, figures)
    _print_orders(instance, "Waiting", figures["waiting"], "deadline")
    _print_orders(instance, "Declined, and would now pay", figures["could_be_joined"], "profit")
    print_table(_summary(instance, result, figures), notes=instance.notes)

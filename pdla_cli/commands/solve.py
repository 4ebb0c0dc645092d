"""`pdla solve`, `compare` and `info`."""

import shlex
from pathlib import Path
from typing import Any

from pdla_cli.flags.reading import flags_for
from pdla_cli.job import Job, is_whole
from pdla_cli.output import accounts
from pdla_cli.output.figures import facts_of, outcome_of
from pdla_cli.output.files import Outputs
from pdla_cli.output.money import assumptions_of
from pdla_cli.output.terminal import print_json, print_table, printable
from pdla_cli.output.words import amount_text, cost_unit, is_on_the_ground
from pdla_cli.report.replay import Run
from pdla_core import InputError, Result
from pdla_core.inputs.checks import first_few
from pdla_core.inputs.options import METHODS
from pdla_datasets import load
from pdla_datasets.problems.things import held
from pdla_learn.progress import working


def _figures(result: Result, offline: dict[str, Any]) -> dict[str, Any]:
    names = ("method", "cost", "fractional_cost", "lower_bound", "advice_covered", "advice_ignored")
    figures = {name: getattr(result, name, result.cost) for name in names}
    if offline:
        best = offline["optimum"]
        figures["ratio"] = result.cost / best if best else None if result.cost else 1.0
    return figures


def _optimum_text(offline: dict[str, Any], unit: str = "") -> str:
    unit = unit and f" {unit}"
    if offline["optimum_proved"]:
        return f"{offline['optimum']:{',.0f' if unit and offline['optimum'] >= 100 else ',.10g'}}{unit}"
    low, high = offline["optimum_lower_bound"], offline["optimum"]
    digits = ",.0f" if low >= 1e5 else ",.6g"
    return f"between {low:{digits}} and {high:{digits}}{unit} (not proved: time ran out)"


def _ratio_text(ratio: float | None, offline: dict[str, Any]) -> str:
    return "infinite" if ratio is None else f"{'' if offline['optimum_proved'] else 'at least '}{ratio:.3f}"


def _some(items: list[Any]) -> str:
    return f"{len(items)}: {first_few(items, 6)}" if items else "0"


def _summary(job: Job, result: Any, report: dict[str, Any]) -> list[tuple[str, Any]]:
    instance = job.instance
    rows = list[tuple[str, Any]]()
    if on_the_ground := is_on_the_ground(instance):
        rows += accounts.summary_rows(instance, result)
    else:
        rows += [*facts_of(instance).items(), ("cost", result.cost), ("lower bound", result.lower_bound)]
        if is_whole(result):
            rows.append(("chosen", _some(result.chosen)))
        if is_whole(result) and instance.penalty is not None:
            rows.append(("declined", _some(result.declined)))
        if instance.max_loss is not None:
            rows.append(("lowest profit", result.lowest_profit))
    if instance.points is not None:
        rows.append(("points moved", accounts.moved_text(instance)))
    if not on_the_ground or job.advice is not instance.premises:
        share = f"{result.advice_covered / max(result.requests, 1):.1%} of requests"
        rows.append(("advice covered", "no advice" if job.advice is None else share))
    if result.advice_ignored:
        rows.append(("advice ignored", f"{result.advice_ignored} labels that the instance lacks"))
    if "optimum" in report:
        if "profit" in report:
            best = report["profit"] + result.cost - report["optimum"]
            rows.append(("profit with hindsight", amount_text(instance, best)))
        if instance.tariff is None:
            unit = cost_unit(instance) if on_the_ground else ""
            rows.append(("optimum", _optimum_text(report, unit)))
            rows.append(("ratio", _ratio_text(report["ratio"], report)))
    return rows


def solve_file(job: Job, seconds: float | None, outputs: Outputs, as_json: bool) -> None:
    instance = job.instance
    outputs.check(instance, job.inputs)
    bounds = list[tuple[int, float]]()
    history = bool(outputs.plot or outputs.page)
    result: Any = job.run(bounds if outputs.page else None, bool(outputs.decisions), history=history)
    hints = job.hints
    if instance.points is not None:
        instance.notes.extend(hints)
    if job.solvers.takes_forecasts:
        instance.notes += accounts.advice_notes(instance, result)

    offline = job.offline(seconds, [result])
    report = facts_of(instance) | job.options | _figures(result, offline) | offline
    report |= outcome_of(instance, result)
    unadvised = job.cost_without_advice() if outputs.page and job.advice is not None else None
    prices = assumptions_of(instance, job.reading)
    outputs.write(Run(instance, result, job.advice, bounds, unadvised, assumptions=prices), report)
    if as_json:
        return print_json(
            report | ({} if is_whole(result) else {"fractional": list(result.as_advice().items())})
        )
    accounts.print_years(instance, report)
    print_table(_summary(job, result, report), notes=dict.fromkeys(instance.notes + hints))
    if instance.columns:
        print(f"took {printable(instance.columns)}")


def compare_methods(job: Job, seconds: float | None, as_json: bool) -> None:
    # The other methods take one adviser.
    methods = ("adaptive", "direct", "greedy") if isinstance(job.advice, list) else METHODS
    results = []
    notes = list[str]()
    if job.lets_orders_wait or job.instance.max_loss is not None:
        notes.append(
            "only `adaptive` keeps to --wait and --max-loss; the others answer at once, with no limit"
        )
    for method in methods:
        try:
            results.append(job.run(method=method))
        except InputError as error:
            if method != "phased":  # The input has passed the methods before it, so it is only too large.
                raise
            notes.append(str(error))
    offline = job.offline(seconds, results)
    table = [_figures(result, offline) for result in results]
    if as_json:
        return print_json(
            facts_of(job.instance)
            | job.options
            | offline
            | {"methods": table, "notes": notes + job.instance.notes}
        )
    greedy = next(result.cost for result in results if result.method == "greedy")
    rows = [
        [row["method"], row["cost"], row["lower_bound"], f"{row['cost'] / greedy:.3f}" if greedy else "-"]
        + ([_ratio_text(row["ratio"], offline)] if offline else [])
        for row in table
    ]
    header = ["method", "cost", "lower bound", "/ greedy", *(["/ optimum"] if offline else [])]
    notes += [f"the optimum is {_optimum_text(offline)}"] if offline else []
    print_table(rows, header, notes + job.instance.notes)


def describe_file(file: Path, reading: dict[str, Any], as_json: bool) -> None:
    with working("reading"):
        instance = load(file, **reading)
    facts = {"format": instance.format} | facts_of(instance)
    if (graph := held(instance, "graph")) is not None:
        facts |= {"nodes": len(graph), "edges": graph.number_of_edges()}
    if as_json:
        return print_json(facts | {"flags": flags_for(instance.reading), "notes": instance.notes})
    print_table(facts.items(), notes=instance.notes)
    print(f"read as: {printable(shlex.join(flags_for(instance.reading)))}")

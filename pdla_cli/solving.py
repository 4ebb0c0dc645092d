"""`pdla solve`, `compare` and `info`."""

import os
import shlex
from pathlib import Path
from typing import Any

import numpy as np

from pdla_core import InfeasibleError, InputError, Result
from pdla_core.inputs.checks import amount
from pdla_core.inputs.options import METHODS
from pdla_core.storage.files import write_bytes
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.instance import count_of, held, size_of
from pdla_datasets.maps.writing import SUFFIXES, checked_chart, save_plan
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn import optimum
from pdla_learn.problems import PROBLEMS, solver_for
from pdla_learn.progress import tracked, working

from .reading import flags_for
from .report.page import Run, write_report
from .terminal import print_json, print_table, printable

STEPS = 100  # of the progress bar
BOUNDS = 12  # moments at which a report has the lower bound


def files_among(reading: dict[str, Any]) -> list[Path]:
    values = [
        value for given in reading.values() for value in (given if isinstance(given, list) else [given])
    ]
    names = [name for value in values for name in (str(value), str(value).rpartition(":")[0])]
    return [Path(name) for name in names if os.path.isfile(name)]


def moved_figures(instance: Instance) -> dict[str, Any]:
    """How far the points were moved to reach the network, without those that were too far."""
    if instance.points is None:
        return {}
    moved = instance.points["moved"][~np.isnan(instance.points["moved"])]
    figures = {"total": moved.sum(), "mean": moved.sum() / max(len(moved), 1), "max": moved.max(initial=0.0)}
    return {"moved": {name: float(value) for name, value in figures.items()} | {"unit": instance.chart.unit}}


def moved_text(instance: Instance) -> str:
    moved = moved_figures(instance)["moved"]
    return "{mean:,.1f} {unit} on average, {max:,.1f} at most, {total:,.0f} in all; not in the cost".format(
        **moved
    )


class Job:
    """An instance file with its advice, and the options of the solver."""

    def __init__(
        self, file: Path, reading: dict[str, Any], advice: list[Path] | None, options: dict[str, Any]
    ) -> None:
        self.file, self.reading, self.options = file, reading, options
        self.inputs = [file, *files_among(reading)]
        with working("reading"):
            self.instance = load(file, **reading)
        self.problem = PROBLEMS[self.instance.problem]
        if not self.problem.rounds:
            self.options = {
                name: value for name, value in options.items() if name not in ("rounding", "seed")
            }
        panel = [load_advice(path, self.instance, encoding=reading["encoding"]) for path in advice or []]
        self.advice: Any = panel[0] if len(panel) == 1 else panel or None

    def run(self, bounds: list[tuple[int, float]] | None = None, **changes: Any) -> Result:
        """Given a list of `bounds`, it adds the lower bound at some moments, after the requests served."""
        requests = held(self.instance, "requests")
        if self.problem.if_empty and not requests:
            raise InputError(f"{self.file}: {self.problem.if_empty}")
        solver = solver_for(
            self.instance, **{"advice": self.advice, "history": False} | self.options | changes
        )
        starts = range(0, len(requests), step := len(requests) // STEPS + 1)
        try:
            for start in tracked(starts, "solving", len(starts)):
                try:
                    solver.cover_all(requests[start : start + step])
                except InfeasibleError:  # Given all the rest, the error counts all that cannot be served.
                    solver.cover_all(requests[solver.result().requests :])
                if (
                    bounds is not None
                    and (len(starts) - 1 - start // step) % (len(starts) // BOUNDS + 1) == 0
                ):
                    bounds.append(((so_far := solver.result()).requests, so_far.lower_bound))
        except (InputError, InfeasibleError) as error:
            raise type(error)(f"{self.file}: {error}") from None
        return solver.result()

    def offline(self, seconds: float | None, results: list[Result]) -> dict[str, Any]:
        """The optimum's JSON keys. The online results may tighten bounds that HiGHS had no time to close."""
        if seconds is None:
            return {}
        with working("finding the optimum"):
            best = optimum(
                self.instance, integral=_is_whole(results[0]), time_limit=amount(seconds, "--time-limit")
            )
        known = [best] if best.proved else [best, *results]
        low, high = max(result.lower_bound for result in known), min(result.cost for result in known)
        return {"optimum": high, "optimum_lower_bound": min(low, high), "optimum_proved": best.proved}


def _same_file(path: Path, other: Path) -> bool:
    """A terminal or a pipe may be both read and written."""
    if path.exists() and other.exists():
        return path.is_file() and path.samefile(other)
    return path.resolve() == other.resolve()


def check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Refuse before the work is done, and never write over an instance."""
    paths = [path for path in outputs if path is not None]
    for i, path in enumerate(paths):
        if not path.resolve().parent.is_dir() or path.is_dir():
            raise InputError(
                f"{path}: {'this is a folder' if path.is_dir() else 'its folder does not exist'}"
            )
        if any(_same_file(path, other) for other in inputs + paths[:i]):
            raise InputError(f"{path}: this run already uses that file; choose another name")


def _facts(instance: Instance) -> dict[str, Any]:
    facts = {
        "problem": instance.problem,
        "variables": size_of(instance),
        "requests": count_of(held(instance, "requests")),
    }
    facts |= {field: getattr(instance, field) for field in PROBLEMS[instance.problem].facts}
    facts |= {} if instance.roots is None else {"roots": instance.roots}
    return facts | ({} if instance.built is None else {"built": len(instance.built)})


def _is_whole(result: Result) -> bool:
    return getattr(result, "integral", False)


def _figures(result: Result, offline: dict[str, Any]) -> dict[str, Any]:
    names = ("method", "cost", "fractional_cost", "lower_bound", "advice_covered", "advice_ignored")
    figures = {name: getattr(result, name, result.cost) for name in names}
    if offline:
        best = offline["optimum"]
        figures["ratio"] = result.cost / best if best else None if result.cost else 1.0
    return figures


def _optimum_text(offline: dict[str, Any]) -> str:
    if offline["optimum_proved"]:
        return f"{offline['optimum']:,.10g}"
    low, high = offline["optimum_lower_bound"], offline["optimum"]
    return f"between {low:,.6g} and {high:,.6g} (not proved: time ran out)"


def _ratio_text(ratio: float | None, offline: dict[str, Any]) -> str:
    return "infinite" if ratio is None else f"{'' if offline['optimum_proved'] else 'at least '}{ratio:.3f}"


def _some(items: list[Any]) -> str:
    return f"{len(items)}: {', '.join(map(str, items[:6]))}{', ...' * (len(items) > 6)}" if items else "0"


def solve_file(
    job: Job, seconds: float | None, plot: Path | None, output: Path | None, page: Path | None, as_json: bool
) -> None:
    check_outputs([plot, output, page], job.inputs)
    if has_geometry := output is not None and output.suffix.lower() in SUFFIXES:
        checked_chart(job.instance, output)
    if plot is not None:
        from . import pictures

        pictures.picture_format(plot)
    instance, bounds = job.instance, list[tuple[int, float]]()
    result: Any = job.run(bounds if page else None, history=bool(plot or page))
    offline = job.offline(seconds, [result])
    report = _facts(instance) | job.options | _figures(result, offline) | offline | moved_figures(instance)
    report |= {
        "chosen": (chosen := getattr(result, "chosen", [])),
        "declined": (declined := getattr(result, "declined", [])),
        "columns": instance.columns,
        "notes": instance.notes,
    }
    if hasattr(result, "assignments"):
        report["assignments"] = result.assignments
    if output is not None and has_geometry:
        save_plan(output, instance, result)
    elif output is not None:
        save_advice(output, instance.problem, result.as_advice(), report)
    if page is not None:
        with working("drawing"):
            write_report(page, Run(instance, result, job.advice, bounds), report)
    if plot is not None:
        with working("drawing"):
            content = pictures.picture(instance, result, job.advice, plot)
        write_bytes(plot, content)
    if as_json:
        return print_json(
            report | ({} if _is_whole(result) else {"fractional": list(result.as_advice().items())})
        )
    rows = [*_facts(instance).items(), ("cost", result.cost), ("lower bound", result.lower_bound)]
    if instance.points is not None:
        rows.append(("points moved", moved_text(instance)))
    if _is_whole(result):
        rows += [("chosen", _some(chosen)), *[("declined", _some(declined))] * (instance.penalty is not None)]
    share = f"{result.advice_covered / max(result.requests, 1):.1%} of requests"
    rows.append(("advice covered", "no advice" if job.advice is None else share))
    if result.advice_ignored:
        rows.append(("advice ignored", f"{result.advice_ignored} labels that the instance lacks"))
    if offline:
        rows += [("optimum", _optimum_text(offline)), ("ratio", _ratio_text(report["ratio"], offline))]
    print_table(rows, notes=instance.notes)
    if instance.columns:
        print(f"took {printable(instance.columns)}")


def compare_methods(job: Job, seconds: float | None, as_json: bool) -> None:
    # The other methods take one adviser.
    methods = ("adaptive", "direct", "greedy") if isinstance(job.advice, list) else METHODS
    results, notes = [], list[str]()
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
            _facts(job.instance)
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
    facts = {"format": instance.format} | _facts(instance)
    if (graph := held(instance, "graph")) is not None:
        facts |= {"nodes": len(graph), "edges": graph.number_of_edges()}
    if as_json:
        return print_json(facts | {"flags": flags_for(instance.reading), "notes": instance.notes})
    print_table(facts.items(), notes=instance.notes)
    print(f"read as: {printable(shlex.join(flags_for(instance.reading)))}")

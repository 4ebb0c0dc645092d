"""`pdla solve`, `compare` and `info`."""

import shlex
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from pdla_core import Forecast, InfeasibleError, InputError, Result
from pdla_core.inputs.checks import amount
from pdla_core.inputs.options import METHODS
from pdla_core.storage.files import write_bytes, write_text
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.formats.tntp import position_files
from pdla_datasets.instance import count_of, held, size_of
from pdla_datasets.maps.writing import SUFFIXES, checked_chart, columns_of, save_plan
from pdla_datasets.sides.advice_files import save_advice
from pdla_datasets.text.map_files import is_input, parts_of
from pdla_learn import optimum
from pdla_learn.problems import PROBLEMS, serve, solver_for
from pdla_learn.progress import tracked, working

from . import accounts
from .reading import flags_for
from .report.page import Run, write_report
from .terminal import print_json, print_table, printable

STEPS = 100  # of the progress bar
BOUNDS = 12  # moments at which a report has the lower bound
NO_FORECAST = (
    "with no forecast it cannot tell what later orders will pay for; --premises and --take-up would help"
)


def files_among(reading: dict[str, Any]) -> list[Path]:
    values = [
        value for given in reading.values() for value in (given if isinstance(given, list) else [given])
    ]
    names = [name for value in values for name in (str(value), str(value).rpartition(":")[0])]
    return [Path(name) for name in names if is_input(name)]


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
        self.inputs = [file, *files_among(reading), *(advice or [])]
        with working("reading"):
            self.instance = load(file, **reading)
        self.problem = PROBLEMS[self.instance.problem]
        if not self.problem.rounds:
            self.options = {
                name: value for name, value in options.items() if name not in ("rounding", "seed")
            }
        panel = [load_advice(path, self.instance, encoding=reading["encoding"]) for path in advice or []]
        panel += [] if self.instance.premises is None else [self.instance.premises]
        self.advice: Any = panel[0] if len(panel) == 1 else panel or None

    def run(
        self, bounds: list[tuple[int, float]] | None = None, explain: bool = False, **changes: Any
    ) -> Result:
        """Given a list of `bounds`, it adds the lower bound at some moments, after the requests served."""
        requests = held(self.instance, "requests")
        if self.instance.premises is not None and not requests:
            raise InputError(
                f"{self.file}: give the orders with --points, or look ahead with `pdla simulate`"
            )
        if self.problem.if_empty and not requests:
            raise InputError(f"{self.file}: {self.problem.if_empty}")
        solver = solver_for(
            self.instance, **{"advice": self.advice, "history": False} | self.options | changes
        )
        if explain:
            solver.explain()
        starts = range(0, len(requests), step := len(requests) // STEPS + 1)
        try:
            for start in tracked(starts, "solving", len(starts)):
                try:
                    serve(solver, self.instance, start, min(start + step, len(requests)))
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

    @property
    def lacks_a_forecast(self) -> bool:
        """Whether requests may be declined, and nothing says what demand is still to come."""
        panel = self.advice if isinstance(self.advice, list) else [self.advice]
        has_one = any(isinstance(getattr(piece, "forecast", piece), Forecast) for piece in panel)
        return self.instance.penalty is not None and self.problem.takes_forecasts and not has_one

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
        return (path.is_file() or path.is_dir()) and path.samefile(other)
    return path.resolve() == other.resolve()


def check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Refuse before the work is done, and never write over any part of an input."""
    inputs = [part for path in inputs for part in (*parts_of(path), *position_files(path))]
    paths = [path for path in outputs if path is not None]
    for i, path in enumerate(paths):
        if not path.resolve().parent.is_dir() or path.is_dir():
            raise InputError(
                f"{path}: {'this is a folder' if path.is_dir() else 'its folder does not exist'}"
            )
        used = inputs + [part for earlier in paths[:i] for part in parts_of(earlier)]
        if any(_same_file(path, other) or _same_file(path.resolve().parent, other) for other in used):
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
    return f"{len(items)}: {', '.join(map(str, items[:6]))}{', ...' * (len(items) > 6)}" if items else "0"


class Outputs(NamedTuple):
    plot: Path | None
    result: Path | None
    decisions: Path | None
    page: Path | None

    def check(self, job: Job) -> None:
        check_outputs(list(self), job.inputs)
        if self.result is not None and self.result.suffix.lower() in SUFFIXES:
            checked_chart(job.instance, self.result)
        if self.decisions is not None and not job.problem.takes_forecasts:
            raise InputError("--decisions is for trees, sets, vertices and facilities")
        if self.plot is not None:
            from . import pictures

            pictures.picture_format(self.plot)

    def write(self, run: Run, report: dict[str, Any]) -> None:
        instance, result = run.instance, cast(Any, run.result)
        if self.result is not None and self.result.suffix.lower() in SUFFIXES:
            save_plan(self.result, instance, columns_of(instance, result))
        elif self.result is not None:
            save_advice(self.result, instance.problem, result.as_advice(), report)
        if self.decisions is not None:
            write_text(self.decisions, accounts.decisions_csv(instance, result))
        if self.page is not None:
            with working("drawing"):
                write_report(self.page, run, report)
        if self.plot is not None:
            from . import pictures

            with working("drawing"):
                content = pictures.picture(instance, result, run.advice, self.plot)
            write_bytes(self.plot, content)


def _report(job: Job, result: Any, offline: dict[str, Any]) -> dict[str, Any]:
    instance = job.instance
    report = _facts(instance) | job.options | _figures(result, offline) | offline | moved_figures(instance)
    report |= accounts.money_figures(instance, result) | {
        "chosen": getattr(result, "chosen", []),
        "declined": getattr(result, "declined", []),
        "columns": instance.columns,
        "notes": instance.notes,
    }
    if instance.built:
        report["built_before"] = instance.built
    if hasattr(result, "assignments"):
        report["assignments"] = result.assignments
    if getattr(result, "explanations", None):
        report["explanations"] = accounts.explanations_of(instance, result)
    return report


def _summary(job: Job, result: Any, report: dict[str, Any]) -> list[tuple[str, Any]]:
    instance, rows = job.instance, list[tuple[str, Any]]()
    if on_the_ground := accounts.is_on_the_ground(instance):
        rows += accounts.summary_rows(instance, result)
    else:
        rows += [*_facts(instance).items(), ("cost", result.cost), ("lower bound", result.lower_bound)]
        if _is_whole(result):
            rows.append(("chosen", _some(result.chosen)))
        if _is_whole(result) and instance.penalty is not None:
            rows.append(("declined", _some(result.declined)))
    if instance.points is not None:
        rows.append(("points moved", moved_text(instance)))
    if not on_the_ground or job.advice is not instance.premises:
        share = f"{result.advice_covered / max(result.requests, 1):.1%} of requests"
        rows.append(("advice covered", "no advice" if job.advice is None else share))
    if result.advice_ignored:
        rows.append(("advice ignored", f"{result.advice_ignored} labels that the instance lacks"))
    if "optimum" in report:
        if "profit" in report:
            best = report["profit"] + result.cost - report["optimum"]
            rows.append(("profit with hindsight", accounts.amount_text(instance, best)))
        unit = accounts.cost_unit(instance) if on_the_ground else ""
        rows += [("optimum", _optimum_text(report, unit)), ("ratio", _ratio_text(report["ratio"], report))]
    return rows


def solve_file(job: Job, seconds: float | None, outputs: Outputs, as_json: bool) -> None:
    outputs.check(job)
    instance, bounds = job.instance, list[tuple[int, float]]()
    history = bool(outputs.plot or outputs.page)
    result: Any = job.run(bounds if outputs.page else None, bool(outputs.decisions), history=history)
    hints = [NO_FORECAST] if job.lacks_a_forecast else []
    if instance.points is not None:
        instance.notes.extend(hints)
    if job.problem.takes_forecasts:
        instance.notes += accounts.advice_notes(instance, result)
    report = _report(job, result, job.offline(seconds, [result]))
    outputs.write(Run(instance, result, job.advice, bounds), report)
    if as_json:
        return print_json(
            report | ({} if _is_whole(result) else {"fractional": list(result.as_advice().items())})
        )
    print_table(_summary(job, result, report), notes=dict.fromkeys(instance.notes + hints))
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

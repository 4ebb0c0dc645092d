"""`pdla solve`, `compare` and `info`."""

import shlex
from pathlib import Path
from typing import Any

from pdla_core import InfeasibleError, InputError, Result
from pdla_core.inputs.checks import amount
from pdla_core.inputs.options import METHODS
from pdla_core.storage.files import write_bytes
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.instance import count_of, held, size_of
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn import optimum
from pdla_learn.problems import PROBLEMS, solver_for
from pdla_learn.progress import tracked, working

from .reading import flags_for
from .terminal import print_json, print_table, printable

STEPS = 100  # of the progress bar


class Job:
    """An instance file with its advice, and the options of the solver."""

    def __init__(
        self, file: Path, reading: dict[str, Any], advice: list[Path] | None, options: dict[str, Any]
    ) -> None:
        self.file, self.reading, self.options = file, reading, options
        self.inputs = [file, *(path for path in reading.values() if isinstance(path, Path))]
        with working("reading"):
            self.instance = load(file, **reading)
        self.problem = PROBLEMS[self.instance.problem]
        if not self.problem.rounds:
            self.options = {
                name: value for name, value in options.items() if name not in ("rounding", "seed")
            }
        panel = [load_advice(path, self.instance, encoding=reading["encoding"]) for path in advice or []]
        self.advice: Any = panel[0] if len(panel) == 1 else panel or None

    def run(self, **changes: Any) -> Result:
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
    job: Job, seconds: float | None, plot: Path | None, output: Path | None, as_json: bool
) -> None:
    check_outputs([plot, output], job.inputs)
    if plot is not None:
        from . import pictures

        pictures.picture_format(plot)
    instance, result = job.instance, job.run(history=plot is not None)
    offline = job.offline(seconds, [result])
    report = _facts(instance) | job.options | _figures(result, offline) | offline
    report |= {
        "chosen": (chosen := getattr(result, "chosen", [])),
        "declined": (declined := getattr(result, "declined", [])),
        "columns": instance.columns,
        "notes": instance.notes,
    }
    if hasattr(result, "assignments"):
        report["assignments"] = result.assignments
    if output is not None:
        save_advice(output, instance.problem, result.as_advice(), report)
    if plot is not None:
        with working("drawing"):
            content = pictures.picture(instance, result, job.advice, plot)
        write_bytes(plot, content)
    if as_json:
        return print_json(
            report | ({} if _is_whole(result) else {"fractional": list(result.as_advice().items())})
        )
    rows = [*_facts(instance).items(), ("cost", result.cost), ("lower bound", result.lower_bound)]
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

"""An instance that the command has read, with its advice, and the ways to run it."""

from pathlib import Path
from typing import Any

from pdla_core import Forecast, InfeasibleError, InputError, Result
from pdla_core.inputs.checks import amount
from pdla_datasets import load, load_advice
from pdla_datasets.instance import problem_of
from pdla_datasets.problems.things import held
from pdla_datasets.text.map_files import is_input
from pdla_learn import optimum
from pdla_learn.problems import serve, solver_for
from pdla_learn.progress import tracked, working
from pdla_learn.registry import solvers_of

STEPS = 100  # of the progress bar
BOUNDS = 12  # moments at which a report has the lower bound


def files_among(reading: dict[str, Any]) -> list[Path]:
    values = [
        value for given in reading.values() for value in (given if isinstance(given, list) else [given])
    ]
    names = [name for value in values for name in (str(value), str(value).rpartition(":")[0])]
    return [Path(name) for name in names if is_input(name)]


def is_whole(result: Result) -> bool:
    return getattr(result, "integral", False)


class Job:
    """An instance file with its advice, and the options of the solver."""

    def __init__(
        self, file: Path, reading: dict[str, Any], advice: list[Path] | None, options: dict[str, Any]
    ) -> None:
        self.file = file
        self.reading = reading
        self.options = options
        self.inputs = [file, *files_among(reading), *(advice or [])]
        with working("reading"):
            self.instance = load(file, **reading)
        self.problem = problem_of(self.instance)
        self.solvers = solvers_of(self.instance)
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
        return self.instance.penalty is not None and self.solvers.takes_forecasts and not has_one

    def offline(self, seconds: float | None, results: list[Result]) -> dict[str, Any]:
        """Return the optimum's JSON keys.

        The online results may tighten bounds that HiGHS had no time to close.
        """
        if seconds is None:
            return {}
        with working("finding the optimum"):
            best = optimum(
                self.instance, integral=is_whole(results[0]), time_limit=amount(seconds, "--time-limit")
            )
        known = [best] if best.proved else [best, *results]
        low = max(result.lower_bound for result in known)
        high = min(result.cost for result in known)
        return {"optimum": high, "optimum_lower_bound": min(low, high), "optimum_proved": best.proved}

"""An instance that the command has read, with its advice, and the ways to run it."""

from copy import copy
from pathlib import Path
from typing import Any

from pdla_core import Forecast, InfeasibleError, InputError, Premises, Result
from pdla_core.inputs.checks import amount
from pdla_core.jit.kernels import start_anew
from pdla_core.online.solver import loop_of
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.instance import answered_at_once, problem_of
from pdla_datasets.problems.things import held
from pdla_datasets.sides.calendar import end_of
from pdla_datasets.text.map_files import is_input
from pdla_learn import optimum
from pdla_learn.problems import solver_for
from pdla_learn.progress import tracked, working
from pdla_learn.registry import solvers_of

STEPS = 100  # of the progress bar
BOUNDS = 12  # moments at which a report has the lower bound
NO_FORECAST = (
    "it expects later orders only near the earlier ones; --premises and --take-up would tell it more"
)
NO_END = (
    "with no --until the dates cannot tell how many orders are still to come, so it may build too little or "
    "too late; give the date until which orders come, and --max-loss to limit what it can lose"
)


def files_among(reading: dict[str, Any]) -> list[Path]:
    values = [
        value for given in reading.values() for value in (given if isinstance(given, list) else [given])
    ]
    names = [name for value in values for name in (str(value), str(value).rpartition(":")[0])]
    return [Path(name) for name in names if is_input(name)]


def is_whole(result: Result) -> bool:
    return getattr(result, "integral", False)


def read_advice_for(instance: Instance, path: Path, encoding: str | None) -> Any:
    """Read an advice file. If it holds premises, their revenues go by the instance's tariff."""
    advice = load_advice(path, instance, encoding=encoding)
    if isinstance(advice, Premises) and instance.tariff is not None:
        return instance.tariff.usual.net(advice)
    return advice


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
        if self.instance.tariff is not None and self.options.get("rounding", "") is None:
            raise InputError(
                "connections, fixed costs and years need whole customers; leave out --rounding none"
            )
        panel = [read_advice_for(self.instance, path, reading["encoding"]) for path in advice or []]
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
        options = {"advice": self.advice, "history": False} | self.options | changes
        is_a_rival = changes.get("method", "adaptive") != "adaptive"
        self._check_orders()
        solver = solver_for(answered_at_once(self.instance) if is_a_rival else self.instance, **options)
        if explain:
            solver.explain()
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
        loop_of(solver).finish()
        return solver.result()

    def cost_without_advice(self) -> float:
        """Return what the same run costs with no advice and no premises."""
        unadvised = copy(self)
        unadvised.advice = None
        unadvised.instance = copy(self.instance)
        ends = [end_of(self.instance), *(getattr(each, "until", None) for each in self._forecasts)]
        unadvised.instance.until = next(filter(None, ends), None)
        start_anew()
        return unadvised.run().cost

    @property
    def _forecasts(self) -> list[Forecast]:
        panel = self.advice if isinstance(self.advice, list) else [self.advice]
        pieces = (getattr(piece, "forecast", piece) for piece in panel)
        return [piece for piece in pieces if isinstance(piece, Forecast)]

    @property
    def lets_orders_wait(self) -> bool:
        return self.instance.wait is not None or self.instance.deadline is not None

    def _check_orders(self) -> None:
        instance = self.instance
        needs_revenue = {"--wait": self.lets_orders_wait, "--max-loss": instance.max_loss is not None}
        for flag, is_given in needs_revenue.items():
            if is_given and instance.penalty is None:
                raise InputError(f"{flag} is for orders that may be declined; give --revenue or --penalty")
        if self.lets_orders_wait and instance.dates is None:
            raise InputError(f"{self.file}: --wait needs the orders' dates; name their column with --time")

    @property
    def hints(self) -> list[str]:
        """What would let the planner see more of the demand that is still to come."""
        instance = self.instance
        if instance.penalty is None or not self.solvers.takes_forecasts:
            return []
        forecasts = self._forecasts
        hints = [] if forecasts else [NO_FORECAST]
        ends = [instance.until, instance.sales_curve, *(getattr(each, "until", None) for each in forecasts)]
        if instance.dates is not None and all(end is None for end in ends):
            hints.append(NO_END)
        return hints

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

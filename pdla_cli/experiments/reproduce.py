"""`pdla reproduce`: run the experiments, and write each as a figure and a CSV file."""

from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from pdla_cli.output.pictures import rendered
from pdla_cli.output.terminal import printable, tell
from pdla_core import InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import choice
from pdla_core.storage.files import write_bytes, write_text
from pdla_datasets import oregon1
from pdla_datasets.named import cache_folder
from pdla_learn.progress import working

from .sweeps import run_sweep
from .trials import EXPERIMENTS, NAIVE, NO_ADVICE, Experiment, Point, Trial

STYLES = {
    "adaptive": ("#0b3c6e", "-", "o"),
    "direct": ("#56b4e9", "-", "v"),
    "phased": ("#d55e00", "-", "s"),
    "switching": ("#009e73", "-", "^"),
    "greedy": ("#777777", "--", ""),
    "follow": ("#cc79a7", "--", "x"),
    NAIVE: ("#e69f00", ":", "d"),
}
FORMATS = ("png", "svg", "pdf")


class Summary(NamedTuple):
    advice: str
    method: str
    x: float
    mean: float
    std: float
    trials: int  # with a finite cost; the mean and deviation are over these
    infeasible: int


def summarise(points: list[Point]) -> list[Summary]:
    samples: dict[tuple[str, str, float], list[float]] = {}
    for advice, method, x, ratio in points:
        samples.setdefault((advice, method, x), []).append(ratio)
    rows = []
    for key, ratios in samples.items():
        finite = np.array(ratios)[np.isfinite(ratios)]
        mean, std = (float(finite.mean()), float(finite.std())) if len(finite) else (nan, nan)
        rows.append(Summary(*key, round(mean, 6), round(std, 6), len(finite), len(ratios) - len(finite)))
    return rows


def _figure(experiment: Experiment, rows: list[Summary]) -> Figure:
    panels = list(dict.fromkeys(row.advice for row in rows))
    figure = Figure(figsize=(3 + 3.6 * len(panels), 4), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for advice, ax in zip(panels, axes, strict=True):
        for method, (colour, line, marker) in STYLES.items():
            if own := [
                (row.x, row.mean, row.std) for row in rows if row[:2] == (advice, method) and row.trials
            ]:
                x, mean, std = np.array(own).T
                ax.plot(x, mean, color=colour, linestyle=line, marker=marker, markersize=4, label=method)
                ax.fill_between(
                    x, np.maximum(mean - std, 1), mean + std, color=colour, alpha=0.13, linewidth=0
                )
        ax.set(
            title=advice if advice == NO_ADVICE else f"advice: {advice}", xlabel=experiment.axis, yscale="log"
        )
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(steps=[1, 2, 5, 10], integer=experiment.axis in ("week", "step"))
        )
        ax.grid(alpha=0.25)
    # Scaled advice can cost millions of times the optimum, which would flatten every other line.
    highest = max(row.mean + row.std for row in rows if row.method != NAIVE and row.trials)
    top = min(axes[0].get_ylim()[1], 4 * highest)
    axes[0].set_ylim(top**-0.04, top)
    ticks = [1, 1.1, 1.2, 1.3, 1.4, 1.6, 1.8, 2] if top < 2.2 else [1, 1.5, 2, 3, 5, 7, 10, 20, 50, 100]
    axes[0].set_yticks([t for t in ticks if t < top], [f"{t:g}" for t in ticks if t < top])
    axes[0].minorticks_off()
    axes[0].set_ylabel("cost / optimum")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle(experiment.title)
    return figure


def _oregon_edges(data: Path | None, download: bool) -> tuple[Array, ...]:
    with working("reading Oregon-1"):
        weeks = [np.array(week.requests) for week in oregon1(data or (None if download else cache_folder()))]
    routers = np.unique(np.concatenate(weeks))
    return tuple(np.searchsorted(routers, edges).astype(np.int32) for edges in weeks)


def reproduce_figures(
    folder: Path,
    data: Path | None,
    quick: bool,
    only: list[str],
    jobs: int,
    scheduler: str | None,
    seed: int,
    formats: list[str],
) -> None:
    for kind in formats:
        choice(kind, FORMATS, "--format")
    for name in only:
        choice(name, list(EXPERIMENTS), "--only")
    names = [name for name in EXPERIMENTS if name in only or not only]
    on_oregon = [name for name in names if name.startswith("oregon")]
    try:
        weeks = _oregon_edges(data, download=not quick) if on_oregon else ()
    except InputError as error:
        if data or only:
            raise
        tell(f"warning: skipped {' and '.join(on_oregon)}, which need --data: {error}")
        names = [name for name in names if name not in on_oregon]
        weeks = ()
    trials = [
        Trial(name, number, seed, quick, weeks if name in on_oregon else ())
        for name in names
        for number in range(2 if quick else EXPERIMENTS[name].trials)
    ]
    outcomes = list(zip(trials, run_sweep(trials, folder / "trials", jobs, scheduler), strict=True))
    for name in names:
        rows = summarise([point for trial, points in outcomes if trial.figure == name for point in points])
        write_text(
            folder / f"{name}.csv",
            "".join(",".join(map(str, row)) + "\n" for row in [Summary._fields, *rows]),
        )
        figure = _figure(EXPERIMENTS[name], rows)
        for kind in formats:
            path = folder / f"{name}.{kind}"
            write_bytes(path, rendered(figure, path))
        print(printable(f"{folder / name}.{', .'.join(formats)} and .csv"))

"""`pdla backtest`."""

from pathlib import Path
from typing import Any

from pdla_cli.job import files_among
from pdla_cli.output.accounts import moved_figures, moved_text
from pdla_cli.output.files import check_outputs
from pdla_cli.output.terminal import print_json, print_table, printable
from pdla_cli.report.page import write_report
from pdla_cli.report.replay import Run
from pdla_datasets import load
from pdla_datasets.text.time_columns import AUTO
from pdla_learn import backtest
from pdla_learn.backtesting import batch_ends, last_period, served
from pdla_learn.progress import working


def backtest_file(
    file: Path,
    reading: dict[str, Any],
    every: str,
    settings: dict[str, Any],
    report: Path | None,
    as_json: bool,
) -> None:
    check_outputs([report], [file, *files_among(reading)])
    reading["time"] = reading["time"] or AUTO
    with working("reading"):
        instance = load(file, **reading)
    found = backtest(instance, every, **settings)
    names = ("every", "summary", "saving", "interval", "saving_without_advice", "saving_with_hindsight")
    figures = {"problem": instance.problem, "batch": settings["batch"]} | {
        n: getattr(found, n) for n in names
    }
    figures |= {"periods": [period._asdict() for period in found.periods]} | moved_figures(instance)
    if report is not None:
        with working("drawing"):
            last, advice = last_period(found)
            final = found.periods[-1]
            result = served(last, advice, settings["lam"], settings["batch"])
            bounds = [(result.requests, final.lower_bound)]
            ends = batch_ends(last, settings["batch"]) if settings["batch"] else []
            run = Run(last, result, advice or None, bounds, final.no_advice if advice else None, ends)
            write_report(report, run, figures)
    if as_json:
        return print_json(figures | {"notes": instance.notes})
    width = 16 if every == "hour" else 10
    rows = [[period.start[:width], *period[1:]] for period in found.periods]
    notes = instance.notes + (
        [] if instance.points is None else [f"the points were moved {moved_text(instance)}"]
    )
    notes.append(f"the first {every} has nothing to learn from, so the savings leave it out")
    print_table(rows, ["start", "requests", "greedy", "no advice", "learnt", "optimum", "lower bound"], notes)
    print(printable(found.summary))

"""`pdla learn`."""

from math import isfinite
from pathlib import Path
from typing import Any

from pdla_cli.job import files_among
from pdla_cli.output.files import check_outputs
from pdla_cli.output.terminal import print_json, print_table
from pdla_core import InputError
from pdla_datasets import load
from pdla_datasets.sides.advice_files import save_advice
from pdla_datasets.text.time_columns import AUTO
from pdla_learn.history import History
from pdla_learn.periods import PAST, periods_of
from pdla_learn.progress import tracked, working
from pdla_learn.replaying import Replay
from pdla_learn.tuning import CANDIDATES, tune


def _days(files: list[Path], groups: list[Path]) -> list[tuple[Path, Path | None]]:
    """One network may have many files of groups, and one file of groups many networks."""
    if len(files) > 1 and len(groups) > 1 and len(files) != len(groups):
        raise InputError(
            f"there are {len(files)} files and {len(groups)} --groups; give one of either, or as many of each"
        )
    return [
        (files[i % len(files)], groups[i % len(groups)] if groups else None)
        for i in range(max(len(files), len(groups)))
    ]


def _savings(replay: Replay, strategy: str) -> dict[str, Any]:
    """Return the parts of the rivals' costs that the advice saves.

    None where a rival paid nothing and it did.
    """
    advised = sum(replay.costs(strategy))
    found = dict[str, Any](replayed=len(replay.days))
    for name, costs in (
        ("no_advice", replay.costs("none")),
        ("greedy", replay.costs("none", method="greedy")),
    ):
        found[f"saving_against_{name}"] = 1 - advised / sum(costs) if any(costs) else None if advised else 0.0
    return found


def _sentence(report: dict[str, Any]) -> str:
    def than(rival: str) -> str:
        saving = report[f"saving_against_{rival}"]
        rival = rival.replace("_", " ")
        if not saving:
            return f"more than {rival}" if saving is None else f"the same as {rival}"
        return f"{abs(saving):.1%} {'less' if saving > 0 else 'more'} than {rival}"

    days = "the last instance" if report["replayed"] == 1 else f"the last {report['replayed']} instances"
    if report["strategy"] == "none":
        return f"Advice did not help on {days}, so none is saved; no advice would have cost {than('greedy')}."
    return (
        f"On {days}, advice learnt this way from earlier ones would have cost {than('no_advice')}, "
        f"and {than('greedy')}."
    )


def learn_from_files(
    files: list[Path],
    reading: dict[str, Any],
    every: str | None,
    strategy: str,
    settings: dict[str, Any],
    tuned: bool,
    output: Path,
    as_json: bool,
) -> None:
    days = _days(files, groups := reading.pop("groups") or [])
    check_outputs([output], [*files, *groups, *files_among(reading)])
    reading["time"] = reading["time"] or (every and AUTO)
    instances = [load(file, groups=own, **reading) for file, own in tracked(days, "reading", len(days))]
    if every is not None:
        instances = [period for instance in instances for period in periods_of(instance, every).values()][
            -PAST:
        ]
    history = History(instances, **settings)
    replay = Replay(history)
    sentence = "There is only one instance, so nothing could be replayed."
    advice = replay.learn(strategy)
    chosen = replay.settle(strategy)
    report = {"strategy": chosen, "instances": len(instances), "advised": len(advice)}
    if replay.days:
        with working("comparing"):
            report |= _savings(replay, chosen)
        sentence = _sentence(report)
    if tuned and replay.days:
        tuning = tune(replay, strategy, CANDIDATES[0], CANDIDATES, {})
        report |= {
            "lam": tuning.lam,
            "replayed_ratio": tuning.ratios[tuning.lam],
            "robustness": tuning.robustness,
        }
        report["consistency"] = tuning.consistency if isfinite(tuning.consistency) else None
    save_advice(output, instances[0].problem, advice, report)
    notes = list(
        dict.fromkeys(f"{instance.name}: {note}" for instance in instances for note in instance.notes)
    )
    if not history.all_proved:
        notes.append("time ran out on some optima, so the best solutions found stood in for them")
    if as_json:
        return print_json(report | {"problem": instances[0].problem, "summary": sentence, "notes": notes})
    shown = {key: value for key, value in report.items() if not key.startswith("saving")}
    rows = [(key.replace("_", " "), "no bound" if value is None else value) for key, value in shown.items()]
    flags = f"--advice {output}" + (f" --lam {report['lam']}" if "lam" in report else "")
    print_table([*rows, ("use with", f"pdla solve FILE {flags}")], notes=notes)
    print(sentence)

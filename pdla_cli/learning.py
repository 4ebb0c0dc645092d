"""`pdla learn`."""

from math import isfinite
from pathlib import Path
from typing import Any

from pdla_datasets import load
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn.learning import History
from pdla_learn.tuning import CANDIDATES, replay

from .solving import check_outputs
from .terminal import print_json, print_table, tracked, working


def learn_from_files(
    files: list[Path],
    reading: dict[str, Any],
    settings: dict[str, Any],
    tune: bool,
    output: Path,
    as_json: bool,
) -> None:
    check_outputs([output], [*files, *(path for path in reading.values() if isinstance(path, Path))])
    instances = [load(file, **reading) for file in tracked(files, "reading", len(files))]
    history = History(instances, **settings)
    with working("learning"):
        advice = history.advice(len(instances))
        report = {"strategy": history.strategy, "instances": len(instances), "advised": len(advice)}
        if tune and len(instances) > 1:
            tuning = replay(history, CANDIDATES[0], CANDIDATES, {})
            report |= {
                "lam": tuning.lam,
                "replayed_ratio": tuning.ratios[tuning.lam],
                "robustness": tuning.robustness,
            }
            report["consistency"] = tuning.consistency if isfinite(tuning.consistency) else None
    save_advice(output, instances[0].problem, advice, report)
    notes = [f"{instance.name}: {note}" for instance in instances for note in instance.notes]
    if not history.all_proved:
        notes.append("time ran out on some optima, so the best solutions found stood in for them")
    if as_json:
        return print_json(report | {"problem": instances[0].problem, "notes": notes})
    rows = [(key.replace("_", " "), "no bound" if value is None else value) for key, value in report.items()]
    flags = f"--advice {output}" + (f" --lam {report['lam']}" if "lam" in report else "")
    print_table([*rows, ("use with", f"pdla solve FILE {flags}")], notes=notes)

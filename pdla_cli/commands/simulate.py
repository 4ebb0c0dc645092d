"""`pdla simulate`."""

from pathlib import Path
from typing import Any

from pdla_cli.job import files_among
from pdla_cli.output import accounts
from pdla_cli.output.files import check_outputs
from pdla_cli.output.terminal import print_json, print_table, printable
from pdla_cli.report.page import write_simulation
from pdla_core import InputError, Premises
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.instance import problem_of
from pdla_datasets.maps.writing import SUFFIXES, checked_spatial, save_plan
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn import Simulation, simulate
from pdla_learn.progress import working

HEADER = ("take-up", "profit", "one in ten below", "one in ten above", "chance of loss")
RIVALS = ("cheapest", "everyone", "fixed plan")


def summary_of(instance: Instance, found: Simulation) -> str:
    """Return the answer in plain words."""
    take_up, mean, low, high, loss, *_ = found.planned
    mean_text, low_text, high_text = (accounts.amount_text(instance, value) for value in (mean, low, high))
    if not any(found.chance.values()) and not mean:
        planned = f"At a take-up of {take_up:.0%}, nothing is worth building."
    else:
        planned = (
            f"At a take-up of {take_up:.0%}, expect a profit of {mean_text}: from {low_text} to {high_text} "
            f"in four futures out of five. It made a loss in {round(loss * found.runs)} of {found.runs}."
        )
    if found.break_even is None:
        return f"{planned} It does not pay at any take-up up to {found.scenarios[-1].take_up:.0%}."
    if all(scenario.profit > 0 for scenario in found.scenarios):
        return f"{planned} It pays even at a take-up of {found.break_even:.0%}, the least that was tried."
    return f"{planned} It breaks even at a take-up of about {found.break_even:.0%}."


def print_simulation(instance: Instance, found: Simulation, notes: list[str]) -> None:
    def money(*values: float) -> list[str]:
        return [accounts.amount_text(instance, value) for value in values]

    rows = [
        [
            f"{s.take_up:.0%} planned" if s is found.planned else f"{s.take_up:.0%}",
            *money(*s[1:4]),
            f"{s[4]:.0%}",
            *money(*s[5:]),
        ]
        for s in found.scenarios
    ]
    print_table(rows, HEADER + RIVALS, notes)
    print(printable(summary_of(instance, found)))
    likely = [label for label, chance in found.chance.items() if chance >= 0.5]
    for name, text in accounts.built_rows(instance, likely) if likely else ():
        print(printable(f"{name.capitalize()}, in at least half of the futures: {text}."))


def figures_of(instance: Instance, found: Simulation) -> dict[str, Any]:
    return {
        "summary": summary_of(instance, found),
        "runs": found.runs,
        "take_up": found.planned.take_up,
        "break_even": found.break_even,
        "scenarios": [scenario._asdict() for scenario in found.scenarios],
    }


def _save_chances(path: Path, instance: Instance, found: Simulation) -> None:
    if path.suffix.lower() not in SUFFIXES:
        return save_advice(path, instance.problem, found.chance, figures_of(instance, found), "chance")
    things = problem_of(instance).things
    names = list(map(things.names_in, found.chance))
    labels = {part: [name[k] for name in names] for k, part in enumerate(things.parts)}
    save_plan(path, instance, labels | {"chance": list(found.chance.values())})


def simulate_file(
    file: Path,
    reading: dict[str, Any],
    advice: Path | None,
    settings: dict[str, Any],
    output: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    check_outputs([output, report], [file, *files_among(reading | {"advice": advice})])
    if advice is not None and reading["premises"] is not None:
        raise InputError("--advice and --premises both give the premises; choose one")
    with working("reading"):
        instance = load(file, **reading)
    premises = None if advice is None else load_advice(advice, instance, encoding=reading["encoding"])
    if advice is not None and not isinstance(premises, Premises):
        raise InputError(f'{advice}: expected {{"premises": {{"requests": [...], "take_up": ...}}}}')
    if output is not None and output.suffix.lower() in SUFFIXES:
        checked_spatial(instance, output)
    found = simulate(instance, premises, **settings)
    if output is not None:
        _save_chances(output, instance, found)
    if report is not None:
        with working("drawing"):
            write_simulation(report, instance, found.chance, figures_of(instance, found))
    if as_json:
        return print_json(
            {"problem": instance.problem} | figures_of(instance, found) | {"notes": instance.notes}
        )
    print_simulation(instance, found, instance.notes)

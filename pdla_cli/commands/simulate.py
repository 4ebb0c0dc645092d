"""`pdla simulate`."""

from pathlib import Path
from typing import Any

from pdla_cli.job import files_among
from pdla_cli.output.files import check_outputs
from pdla_cli.output.outlook import figures_of, print_simulation, tables_of
from pdla_cli.output.terminal import print_json
from pdla_cli.report.page import write_simulation
from pdla_core import InputError, Premises
from pdla_core.inputs.schedule import read_wait
from pdla_datasets import Instance, load, load_advice
from pdla_datasets.instance import problem_of
from pdla_datasets.maps.writing import SUFFIXES, checked_spatial, save_plan
from pdla_datasets.reading import names_a_column
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn import Simulation, simulate
from pdla_learn.progress import working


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
    if names_a_column(reading["wait"]):
        read_wait(reading["wait"], "--wait")  # Made-up orders have no columns, so this raises the error.
    with working("reading"):
        instance = load(file, **reading)
    premises = None if advice is None else load_advice(advice, instance, encoding=reading["encoding"])
    if advice is not None and not isinstance(premises, Premises):
        raise InputError(f'{advice}: expected {{"premises": {{"requests": [...], "take_up": ...}}}}')
    if output is not None and output.suffix.lower() in SUFFIXES:
        checked_spatial(instance, output)
    found = simulate(instance, premises, **settings)
    instance.notes += found.notes
    if output is not None:
        _save_chances(output, instance, found)
    if report is not None:
        with working("drawing"):
            write_simulation(report, instance, found.chance, figures_of(instance, found), tables_of(found))
    if as_json:
        return print_json(
            {"problem": instance.problem} | figures_of(instance, found) | {"notes": instance.notes}
        )
    print_simulation(instance, found, instance.notes)

"""`pdla simulate`."""

from pathlib import Path
from typing import Any, NamedTuple

from pdla_cli.job import files_among, read_advice_for
from pdla_cli.output.files import check_outputs
from pdla_cli.output.money import assumptions_of
from pdla_cli.output.outlook import figures_of, print_simulation, tables_of
from pdla_cli.output.terminal import print_json
from pdla_cli.report.page import write_simulation
from pdla_cli.stream.standing import read_standing
from pdla_core import InputError, Premises
from pdla_core.inputs.schedule import read_wait
from pdla_datasets import Instance, load
from pdla_datasets.instance import problem_of
from pdla_datasets.maps.writing import SUFFIXES, checked_spatial, save_plan
from pdla_datasets.reading import names_a_column
from pdla_datasets.sides.advice_files import save_advice
from pdla_learn import Simulation, simulate
from pdla_learn.continuation import simulate_the_rest
from pdla_learn.progress import working


class OutlookOutputs(NamedTuple):
    chances: Path | None
    page: Path | None
    as_json: bool

    def check(self, inputs: list[Path]) -> None:
        check_outputs([self.chances, self.page], inputs)

    def check_map(self, instance: Instance) -> None:
        if self.chances is not None and self.chances.suffix.lower() in SUFFIXES:
            checked_spatial(instance, self.chances)

    def write(self, instance: Instance, found: Simulation, reading: dict[str, Any]) -> None:
        instance.notes += found.notes
        assumptions = assumptions_of(instance, reading)
        figures = figures_of(instance, found) | {"assumptions": assumptions}
        if self.chances is not None:
            _save_chances(self.chances, instance, found, figures)
        if self.page is not None:
            with working("drawing"):
                write_simulation(self.page, instance, found, figures, tables_of(found))
        if self.as_json:
            print_json({"problem": instance.problem} | figures | {"notes": instance.notes})
        else:
            print_simulation(instance, found, assumptions)


def _save_chances(path: Path, instance: Instance, found: Simulation, figures: dict[str, Any]) -> None:
    if path.suffix.lower() not in SUFFIXES:
        return save_advice(path, instance.problem, found.chance, figures, "chance")
    things = problem_of(instance).things
    names = list(map(things.names_in, found.chance))
    labels = {part: [name[k] for name in names] for k, part in enumerate(things.parts)}
    save_plan(path, instance, labels | {"chance": list(found.chance.values())})


def simulate_file(
    file: Path,
    reading: dict[str, Any],
    advice: Path | None,
    settings: dict[str, Any],
    outputs: OutlookOutputs,
) -> None:
    outputs.check([file, *files_among(reading | {"advice": advice})])
    if advice is not None and reading["premises"] is not None:
        raise InputError("--advice and --premises both give the premises; choose one")
    if names_a_column(reading["wait"]):
        read_wait(reading["wait"], "--wait")  # Made-up orders have no columns, so this raises the error.
    with working("reading"):
        instance = load(file, **reading)
    premises = None if advice is None else read_advice_for(instance, advice, reading["encoding"])
    if advice is not None and not isinstance(premises, Premises):
        raise InputError(f'{advice}: expected {{"premises": {{"requests": [...], "take_up": ...}}}}')
    outputs.check_map(instance)
    outputs.write(instance, simulate(instance, premises, **settings), reading)


def simulate_state(
    folder: Path, file: Path | None, settings: dict[str, Any], outputs: OutlookOutputs
) -> None:
    """Simulate the rest of a stream's run."""
    standing = read_standing(folder, file)
    outputs.check(standing.inputs)
    standing.check_map(outputs.chances)
    found = simulate_the_rest(standing.instance, standing.desk.solver, **settings)
    standing.instance.built = [*(standing.instance.built or ()), *standing.result().chosen]
    outputs.write(standing.instance, found, standing.desk.reading)

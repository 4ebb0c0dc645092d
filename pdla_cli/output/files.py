"""The files that a run writes. None may be one that it reads."""

from pathlib import Path
from typing import Any, NamedTuple, cast

from pdla_cli.report.page import write_report
from pdla_cli.report.replay import Run
from pdla_core import InputError
from pdla_core.storage.files import write_bytes, write_text
from pdla_datasets import Instance
from pdla_datasets.formats.tntp import position_files
from pdla_datasets.maps.writing import SUFFIXES, checked_spatial, columns_of, save_plan
from pdla_datasets.sides.advice_files import save_advice
from pdla_datasets.text.map_files import parts_of
from pdla_learn.progress import working
from pdla_learn.registry import solvers_of

from .decisions import decisions_csv


def _same_file(path: Path, other: Path) -> bool:
    """A terminal or a pipe may be both read and written."""
    if path.exists() and other.exists():
        return (path.is_file() or path.is_dir()) and path.samefile(other)
    return path.resolve() == other.resolve()


def check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Refuse before the work is done, and never write over any part of an input."""
    inputs = [part for path in inputs for part in (*parts_of(path), *position_files(path))]
    paths = [path for path in outputs if path is not None]
    for i, path in enumerate(paths):
        if not path.resolve().parent.is_dir() or path.is_dir():
            raise InputError(
                f"{path}: {'this is a folder' if path.is_dir() else 'its folder does not exist'}"
            )
        used = inputs + [part for earlier in paths[:i] for part in parts_of(earlier)]
        if any(_same_file(path, other) or _same_file(path.resolve().parent, other) for other in used):
            raise InputError(f"{path}: this run already uses that file; choose another name")


class Outputs(NamedTuple):
    plot: Path | None
    result: Path | None
    decisions: Path | None
    page: Path | None

    def check(self, instance: Instance, inputs: list[Path]) -> None:
        check_outputs(list(self), inputs)
        if self.result is not None and self.result.suffix.lower() in SUFFIXES:
            checked_spatial(instance, self.result)
        if self.decisions is not None and not solvers_of(instance).takes_forecasts:
            raise InputError("--decisions is for trees, sets, vertices and facilities")
        if self.plot is not None:
            from . import pictures

            pictures.picture_format(self.plot)

    def write(self, run: Run, report: dict[str, Any]) -> None:
        instance = run.instance
        result = cast(Any, run.result)
        if self.result is not None and self.result.suffix.lower() in SUFFIXES:
            save_plan(self.result, instance, columns_of(instance, result))
        elif self.result is not None:
            save_advice(self.result, instance.problem, result.as_advice(), report)
        if self.decisions is not None:
            write_text(self.decisions, decisions_csv(instance, result))
        if self.page is not None:
            with working("drawing"):
                write_report(self.page, run, report)
        if self.plot is not None:
            from . import pictures

            with working("drawing"):
                content = pictures.picture(instance, result, run.advice, self.plot)
            write_bytes(self.plot, content)

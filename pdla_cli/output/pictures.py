"""Draw an instance's result, and render figures."""

import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pdla_core import InputError, Result
from pdla_datasets import Instance
from pdla_learn.registry import solvers_of


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: cannot draw a .{kind} file; use .png, .svg or .pdf")
    return kind


def rendered(figure: Figure, path: Path) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=picture_format(path), dpi=110)
    return content.getvalue()


def draw(instance: Instance, result: Result, advice: Any, title: str, ax: Axes) -> None:
    solvers_of(instance).draw(instance, result, advice=advice, title=title, ax=ax)


def picture(instance: Instance, result: Result, advice: Any, path: Path) -> bytes:
    figure = Figure(figsize=(10, 8), layout="constrained")
    title = f"{instance.name}: cost {result.cost:,.6g}, lower bound {result.lower_bound:,.6g}"
    draw(instance, result, advice, title, figure.subplots())
    return rendered(figure, path)

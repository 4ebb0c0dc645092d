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

from .money import money_figures
from .words import amount_text, outcome_text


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


def _sum_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def _headline(instance: Instance, result: Any) -> str:
    if not (money := money_figures(instance, result)):
        return f"cost {_sum_text(result.cost)}, lower bound {_sum_text(result.lower_bound)}"
    revenue, spent = (amount_text(instance, money[name]) for name in ("revenue", "spent"))
    return f"{outcome_text(instance, money['profit'])} (revenue {revenue}, spent {spent})"


def picture(instance: Instance, result: Result, advice: Any, path: Path) -> bytes:
    figure = Figure(figsize=(10, 8), layout="constrained")
    draw(instance, result, advice, f"{instance.name}: {_headline(instance, result)}", figure.subplots())
    return rendered(figure, path)

"""Draw an instance's result, and save figures atomically."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pdla_core import InputError, Selection
from pdla_core.storage.files import replacing
from pdla_datasets import Instance
from pdla_graphs.drawing import CHOSEN, plain
from setcover_pdla import plot_vertex_cover
from steiner_pdla import plot_group_steiner


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".") or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: cannot draw a .{kind} file; use .png, .svg or .pdf")
    return kind


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as stream:
        figure.savefig(stream, format=picture_format(path), dpi=110)


def draw(instance: Instance, result: Selection, advice: Any, title: str, ax: Axes) -> None:
    if instance.problem == "vertex_cover":
        plot_vertex_cover(instance.graph, result, advice=advice, title=title, ax=ax)
    elif instance.problem == "group_steiner":
        plot_group_steiner(instance.graph, instance.requests, result, advice=advice, title=title, ax=ax)
    else:
        ax.step(
            range(result.requests + 1), [0, *result.cost_history], CHOSEN, where="post", label="cost so far"
        )
        ax.axhline(result.lower_bound, color="grey", linestyle="--", label="lower bound on the final optimum")
        ax.set(xlabel="requests", ylabel="cost", title=plain(title))
        ax.legend(loc="lower right", frameon=False)


def save_result(instance: Instance, result: Selection, advice: Any, path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    title = f"{instance.name}: cost {result.cost:,.6g}, lower bound {result.lower_bound:,.6g}"
    draw(instance, result, advice, title, figure.subplots())
    save_figure(figure, path)

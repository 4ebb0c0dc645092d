"""The marks that all plots are made of. matplotlib is loaded when a `Canvas` is made."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pdla_core.arrays import Array
from pdla_core.results import Result

from .shown import Shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Several of these come from Okabe and Ito's palette for colour-blind readers.
CHOSEN, ADVICE, FRACTION, PLAIN = "#0b3c6e", "#f2b84b", "#56b4e9", "#b8b8b8"
BUILT, DECLINED = "#4d4d4d", "#b2182b"
GROUP_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#0072b2", "#8c6d31", "#7a5195", "#6b8e23")
GROUP_MARKERS = "osD^v"
BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
MAP = 3000  # A graph with more edges is drawn as a map: faint, in one stroke, and in true proportions.
NAMED = 40  # Nodes are named in pictures that have at most this many.
FRACTION_WIDTH = 5.0  # of an edge whose fraction is 1
SCALE = (0.25, 0.5, 1.0)  # the fractions that a legend shows


def plain(text: Any) -> str:
    """Return users' text, with nothing left that matplotlib would read as mathematics or cannot draw."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text)).replace("$", r"\$")


class Canvas:
    """Axes and node positions. Marks shrink as the nodes grow in number, and later ones lie on top."""

    _legend_spacing = 0.5

    def __init__(self, ax: "Axes | None", points: Array) -> None:
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(9, 7), layout="constrained")[1]
        self.ax = ax
        self.points = points
        self.scale = float(np.clip(9 / np.sqrt(len(points) + 1), 0.2, 1.2))
        self._line_scale = float(np.sqrt(max(self.scale, 0.45)))
        self._depth = 0

    def _on_top(self) -> int:
        self._depth += 1
        return self._depth

    def lines(self, edges: Array, colour: str, width: Array | float, label: str | None = None) -> None:
        from matplotlib.collections import LineCollection

        if len(edges):
            widths = np.atleast_1d(width * self._line_scale)
            lines = LineCollection(
                list(self.points[edges]), colors=colour, linewidths=widths, capstyle="round"
            )
            lines.set(zorder=self._on_top(), label=label)
            self.ax.add_collection(lines)

    def streets(self, edges: Array) -> None:
        """The background of a map. A stroke has at most 10,000 edges, as Agg refuses very long ones."""
        for part in np.array_split(edges, len(edges) // 10_000 + 1):
            stroke = np.pad(self.points[part], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
            self.ax.plot(*stroke.reshape(-1, 2).T, color="#c4c4c4", linewidth=0.35, zorder=0, gid="streets")
        low = self.points.min(axis=0)
        high = self.points.max(axis=0)
        middle = (low + high) / 2
        extent = (high - low).max()
        # A small patch far from (0, 0), within the range of degrees, is taken as longitude and latitude.
        degrees = (np.abs(middle) < (180, 80)).all() and extent < min(10, np.abs(middle).max() / 2)
        self.ax.set_aspect(1 / np.cos(np.radians(middle[1])) if degrees else 1.0, adjustable="datalim")

    def dots(
        self, nodes: Any, colour: str, area: Array | float, label: str | None = None, **style: Any
    ) -> None:
        if len(points := self.points[nodes]):
            style = {"linewidths": 0, "zorder": self._on_top(), "label": label} | style
            self.ax.scatter(points[:, 0], points[:, 1], s=area * self.scale**1.5, color=colour, **style)

    def crosses(self, nodes: Any) -> None:
        self.dots(nodes, DECLINED, 70, "declined", marker="x", linewidths=1.1)

    def text(self, point: Array, text: str, **style: Any) -> None:
        """Write on the picture, centred on this point."""
        usual: dict[str, Any] = {"fontsize": 8, "ha": "center", "va": "center", "bbox": BACKING}
        self.ax.text(point[0], point[1], plain(text), zorder=self._on_top(), **usual | style)

    def fraction_lines(self, edges: Array, parts: Array) -> None:
        """Draw each edge as wide as its fraction, with a scale in the legend."""
        if parts.any():
            self.lines(edges[parts > 0], FRACTION, FRACTION_WIDTH * parts[parts > 0])
            for part in SCALE:
                width = FRACTION_WIDTH * part * self._line_scale
                self.ax.plot([], [], color=FRACTION, linewidth=width, label=f"fraction {part:g}")

    def fraction_dots(self, parts: Array, area: float, **style: Any) -> None:
        """Draw each node with an area that follows its fraction, with a scale in the legend."""
        if parts.any():
            self.dots(np.flatnonzero(parts), FRACTION, area * parts[parts > 0], **style)
            self._legend_spacing = 1.6  # The scale's dots are taller than a line of text.
            for part in SCALE:
                size = area * part * self.scale**1.5
                self.ax.scatter([], [], size, FRACTION, linewidths=0, label=f"fraction {part:g}", **style)

    def sites(self, shown: Shown, built: Array, if_chosen: str, if_not: str) -> None:
        """Draw the first nodes as squares. They are sites or sets, and `built` has a flag for each."""
        advised = shown.advised
        self.dots(np.flatnonzero(advised), ADVICE, 560 * advised[advised > 0], "advice", marker="s")
        self.fraction_dots(shown.parts, 340, marker="s")
        self.dots(np.flatnonzero(np.maximum(shown.chosen, built) == 0), PLAIN, 70, if_not, marker="s")
        self.dots(np.flatnonzero(built), BUILT, 150, "built", marker="s")
        self.dots(np.flatnonzero(shown.chosen), CHOSEN, 150, if_chosen, marker="s")

    def finish(self, names: list[Any], title: str) -> "Axes":
        """Name the nodes if they are few, and add the title and the legend."""
        for name, point in zip(names if len(names) <= NAMED else [], self.points, strict=False):
            where: dict[str, Any] = {
                "xytext": (6, 6),
                "textcoords": "offset points",
                "zorder": self._on_top(),
            }
            self.ax.annotate(plain(name)[:30], point, fontsize=8, bbox=BACKING, **where)
        self.ax.set_title(plain(title), fontsize=11)
        self.ax.margins(0.06)
        low = self.points.min(axis=0, initial=np.inf)
        high = self.points.max(axis=0, initial=-np.inf)
        if len(self.points) and (high - low).min() <= 1e-6 * (room := (high - low).max() or 1.0):
            self.ax.update_datalim([low - room / 4, high + room / 4])  # Nodes in a line get room beside it.
            self.ax.autoscale_view()
        self.ax.set_axis_off()
        if self.ax.get_legend_handles_labels()[0]:
            below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.0), "ncols": 5}
            legend = self.ax.legend(**below, fontsize=8, frameon=False, labelspacing=self._legend_spacing)
            for handle, text in zip(legend.legend_handles, legend.texts, strict=True):
                if handle is None or text.get_text().startswith("fraction"):  # A scale keeps its sizes.
                    continue
                if hasattr(handle, "set_sizes"):
                    handle.set_sizes([45])
                else:
                    handle.set(linewidth=3)
        return self.ax


def plot_costs(result: Result, title: str, ax: "Axes") -> "Axes":
    """Draw the cost over time, for problems that have no picture of their own."""
    ax.step(range(result.requests + 1), [0, *result.cost_history], CHOSEN, where="post", label="cost so far")
    ax.axhline(result.lower_bound, color="grey", linestyle="--", label="lower bound on the final optimum")
    ax.set(xlabel="requests", ylabel="cost", title=plain(title))
    ax.legend(loc="lower right", frameon=False)
    return ax

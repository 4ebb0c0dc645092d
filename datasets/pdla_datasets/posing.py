"""From the main file and those beside it to an instance: which problem they pose, and on what."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.integers import Integers
from pdla_graphs.intake import is_graph
from pdla_graphs.names import named_ends
from pdla_graphs.sketch import Sketch

from .assembly import group_steiner, vertex_cover
from .formats.detection import read
from .formats.draft import Draft, GraphDraft
from .formats.tntp import positions_beside
from .instance import Instance, held
from .maps.chart import Chart
from .maps.layers import Layer
from .maps.lines import read_lines
from .maps.networks import chart_of_draft, graph_draft, open_layer, placed_roots, root_nodes
from .maps.points import Placed, add_points, place, with_sites
from .maps.readers import frame_layer, has_lines, layer_of
from .maps.settings import MapSettings
from .maps.systems import DEGREES
from .sides.files import Files
from .sides.groups import read_groups
from .sides.matching import node_matcher
from .sides.side_files import read_positions
from .text.origin import Options, Origin
from .text.source import Source, label_of


class Network(NamedTuple):
    """What the main file holds."""

    format: str
    draft: Draft
    chart: Chart | None = None  # of a map, as is the layer
    layer: Layer | None = None


class Posed(NamedTuple):
    instance: Instance
    listed: Any  # what it buys, in the file's order
    points: Placed | None = None


def _as_edges(source: Source) -> Network | None:
    """A table with geometry stays a list of edges if it names their ends, or two of its columns link up."""
    notes = len(source.notes)
    with suppress(InputError):
        name, draft = read(source, None)
        ends = [source.reading.get(end) for end in ("source", "target")]
        if isinstance(draft, GraphDraft) and (named_ends(ends) or np.intersect1d(*draft.ends.T).size):
            return Network(name, draft)
    del source.notes[notes:]
    return None


def _unless_a_map(source: Source, format: str | None, needs_map: bool) -> Network | None:
    if format == "map" or source.map_format not in (None, "GeoParquet"):
        return None
    if format is None and source.options.source is None and has_lines(source):
        return None if needs_map else _as_edges(source)
    return Network(*read(source, format))


def read_main(
    given: Any, main: Origin, format: str | None, settings: MapSettings, needs_map: bool
) -> Network:
    """`given` is the file that `main` has opened, or else a graph or a frame of lines."""
    if isinstance(main, Source):
        found = _unless_a_map(main, format, needs_map)
        layer = None if found else layer_of(main, of_lines=True)
        main.text, main.data = "", b""  # They may be large, and are done with.
    else:
        found = Network("graph", graph_draft(given, main)) if is_graph(given) else None
        layer = None if found else frame_layer(given, main)
    if layer is None:
        assert found is not None
        if settings.spacing is not None or settings.tolerance is not None:
            main.fail(None, "--spacing and --tolerance are for a map of lines, and this is none")
        return found
    chart, main.reading = read_lines(layer, settings), {k: v for k, v in main.reading.items() if k == "part"}
    main.notes.append(
        f"cut {len(layer):,} features, {chart.lengths.sum():,.0f} m in all, into {len(chart.ends):,} edges"
    )
    return Network("map", GraphDraft(chart.nodes, chart.ends, chart.costs, {"pos": chart.xy}), chart, layer)


def _note_twins(source: Origin, labels: Any) -> None:
    """They stay apart, though they are often one thing that was typed twice."""
    texts = [] if isinstance(labels, range | Integers) else [v for v in labels if isinstance(v, str)]
    keys = np.fromiter((hash("".join(text.casefold().split())) for text in texts), np.int64, len(texts))
    if len(twins := np.flatnonzero(np.diff(keys[order := np.argsort(keys, kind="stable")]) == 0)):
        first = twins[order[twins].argmin()]
        pair = " and ".join(show(texts[j]) for j in order[first : first + 2])
        source.notes.append(
            f"kept apart {len(twins)} labels that differ only in case or spacing, such as {pair}"
        )


def _on_graph(
    files: Files, network: Network, draft: GraphDraft, roots: list[Any], settings: MapSettings, **sides: Any
) -> Posed:
    main, groups, chart, is_priced = files.main, sides["groups"], network.chart, sides["costs"] is not None
    graph = Sketch(draft.nodes, draft.ends, node_data=draft.node_data)
    if positions := sides["positions"] or (positions_beside(main) if network.format == "tntp" else None):
        if chart is not None:
            main.fail(None, "a map has positions of its own; leave out --positions")
        draft.node_data["pos"], in_degrees = read_positions(files.side(positions, "nodes positions"), graph)
        draft.crs = DEGREES if in_degrees else None
    is_placed, has_points = placed_roots(roots, draft), settings.points is not None
    if any(is_placed) or settings.needs_positions:
        chart = chart or chart_of_draft(draft, main, settings)

    def placed_points() -> Placed | None:
        """They prefer the pieces of the network that are served, so the roots or the sites come first."""
        if chart is None or not has_points:
            return None
        return place(chart, open_layer(files, settings.points, "points"), settings, "points")

    if chart is not None:
        chart.radius, chart.max_distance = settings.radius, settings.max_distance
        main.notes += filter(None, [chart.gaps()])
        roots = [
            v
            for root, placed in zip(roots, is_placed, strict=True)
            for v in (root_nodes(files, chart, root, settings) if placed else [root])
        ]
        if roots and chart.features is not None:
            chart.served = [v for v in map(chart.labels.find, map(label_of, roots)) if v is not None] or None
    if groups is not None and (has_points or settings.radius is not None):
        main.fail(None, "--points and --radius make the groups, so --groups cannot be given too")

    if chart is not None and settings.sites is not None:
        if roots or groups is not None:
            main.fail(None, "with --sites it is sites that are bought, so there are no groups and no root")
        instance = with_sites(
            chart, open_layer(files, settings.sites, "sites"), settings, main.options.aside, is_priced
        )
        listed, points = instance.labels, placed_points()
    else:
        points = placed_points()
        if settings.has_premises and not (roots or has_points or draft.root is not None):
            main.fail(None, "say where the network starts with --root, or what can be opened with --sites")
        if settings.radius is not None and not (roots or has_points):
            main.fail(None, "--radius is how far points reach; give them with --points")
        if groups is not None:
            table = files.side(groups, "groups terminals", Options(aside=main.options.aside))
            (draft.groups, named_root), draft.penalty = read_groups(table, node_matcher(graph)), None
            draft.root = draft.root if named_root is None else named_root
        if points is not None:  # With no root, the first point's node is taken.
            draft.groups, draft.penalty = [[draft.nodes[points.nodes[points.is_near.argmax()]]]], None
        draft.root, draft.roots = roots[0] if roots else draft.root, roots
        instance, listed = (vertex_cover if draft.groups is None and not roots else group_steiner)(
            main, draft, is_priced
        )
        if crs := chart.system.name if chart and chart.system.on_earth else settings.crs or draft.crs:
            held(instance, "graph").graph["crs"] = crs
    if chart is not None and points is not None:
        add_points(instance, chart, points, main.options.aside)
    instance.chart = chart
    return Posed(instance, listed, points)


def pose(files: Files, network: Network, roots: list[Any], settings: MapSettings, **sides: Any) -> Posed:
    main, draft = files.main, network.draft
    if isinstance(draft, GraphDraft):
        posed = _on_graph(files, network, draft, roots, settings, **sides)
    else:
        problem = draft.problem.replace("_", " ")
        if sides["groups"] is not None or roots or sides["positions"] is not None:
            main.fail(None, f"this is {problem}, which has no groups and no root")
        if settings.needs_positions:
            flags = "--points, --sites and --radius need a network, as do --premises and --cost-per-metre"
            main.fail(None, f"this is {problem}, but {flags}")
        posed = Posed(draft, draft.labels)
        if main.options.unit_costs:
            draft.costs = dict.fromkeys(posed.listed, 1.0)
    if (
        settings.site_cost is not None
        and settings.sites is None
        and (network.format != "clients" or isinstance(settings.site_cost, str))
    ):
        main.fail(
            None,
            "--site-cost is for --sites, or for a table of clients; for the latter pass --format clients",
        )
    _note_twins(main, draft.nodes if isinstance(draft, GraphDraft) else posed.listed)
    instance = posed.instance
    instance.reading, instance.columns = {"format": network.format} | main.reading, main.columns
    instance.name, instance.format, instance.notes = main.path.name, network.format, main.notes
    return posed

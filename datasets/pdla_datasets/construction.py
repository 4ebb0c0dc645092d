"""From the main file and those beside it to an instance: which problem they pose, and on what."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.integers import Integers
from pdla_graphs.intake import is_graph
from pdla_graphs.names import named_ends

from .assembly import edge_graph, group_steiner, vertex_cover
from .formats.detection import read
from .formats.draft import Draft, GraphDraft, bare_graph
from .formats.tntp import positions_beside
from .instance import Instance
from .maps.closed import CLOSED
from .maps.layers import Layer
from .maps.lines import read_lines
from .maps.networks import graph_draft, may_be_placed, open_layer, placed_roots, root_nodes, spatial_of_draft
from .maps.pairs import read_pairs
from .maps.points import Placed, add_points, place, with_sites
from .maps.readers import frame_layer, has_lines, layer_of
from .maps.spatial import SpatialNetwork
from .maps.systems import DEGREES
from .problems.matching import node_matcher
from .problems.things import held
from .reading import Reading
from .sides.files import Files
from .sides.groups import read_groups
from .sides.side_files import read_positions
from .text.origin import Options, Origin
from .text.source import Source, label_of


class MainFile(NamedTuple):
    """What the main file holds."""

    format: str
    draft: Draft
    chart: SpatialNetwork | None = None  # of a map, as is the layer
    layer: Layer | None = None


class Constructed(NamedTuple):
    instance: Instance
    listed: Any  # what it buys, in the file's order
    points: Placed | None = None


def _as_edges(source: Source) -> MainFile | None:
    """A table with geometry stays a list of edges if it names their ends, or two of its columns link up."""
    notes = len(source.notes)
    with suppress(InputError):
        name, draft = read(source, None)
        ends = [source.reading.get(end) for end in ("source", "target")]
        if isinstance(draft, GraphDraft) and (named_ends(ends) or np.intersect1d(*draft.ends.T).size):
            return MainFile(name, draft)
    del source.notes[notes:]
    return None


def _unless_a_map(source: Source, format: str | None, needs_map: bool) -> MainFile | None:
    if format == "map" or source.map_format not in (None, "GeoParquet"):
        return None
    if format is None and source.options.source is None and has_lines(source):
        return None if needs_map else _as_edges(source)
    return MainFile(*read(source, format))


def read_main(main: Origin, reading: Reading) -> MainFile:
    """`main` has opened the file, unless a graph or a frame of lines was given."""
    given = reading.path
    layers = [reading.points, reading.sites, reading.premises]
    has_places = any(layer is not None for layer in layers) or any(map(may_be_placed, reading.roots))
    if isinstance(main, Source):
        found = _unless_a_map(main, reading.format, has_places and reading.positions is None)
        layer = None if found else layer_of(main, of_lines=True)
        main.text, main.data = "", b""  # They may be large, and are done with.
    else:
        found = MainFile("graph", graph_draft(given, main)) if is_graph(given) else None
        layer = None if found else frame_layer(given, main)
    if layer is None:
        assert found is not None
        if reading.spacing is not None or reading.tolerance is not None:
            main.fail(None, "--spacing and --tolerance are for a map of lines, and this is none")
        return found
    spatial = read_lines(layer, reading)
    main.reading = {k: v for k, v in main.reading.items() if k == "part"}
    main.notes.append(
        f"cut {len(layer):,} features, {spatial.lengths.sum():,.0f} m in all, "
        f"into {len(spatial.ends):,} edges"
    )
    costs = np.minimum(spatial.costs, CLOSED)
    return MainFile(
        "map", GraphDraft(spatial.nodes, spatial.ends, costs, {"pos": spatial.xy}), spatial, layer
    )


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


def _spatial(files: Files, network: MainFile, draft: GraphDraft, reading: Reading) -> SpatialNetwork | None:
    """Return where the graph lies, if it is a map or something must be put on it."""
    main = files.main
    spatial = network.chart
    if positions := reading.positions or (positions_beside(main) if network.format == "tntp" else None):
        if spatial is not None:
            main.fail(None, "a map has positions of its own; leave out --positions")
        graph = bare_graph(draft)
        draft.node_data["pos"], in_degrees = read_positions(files.side(positions, "nodes positions"), graph)
        draft.crs = DEGREES if in_degrees else None
    if any(placed_roots(reading.roots, draft)) or reading.needs_positions:
        spatial = spatial or spatial_of_draft(draft, main, reading)
    if spatial is not None:
        spatial.radius = reading.radius
        spatial.drop_price = reading.drop_cost_per_metre
        if spatial.drop_price is not None and reading.sites is None:
            spatial.drop_reach = reading.radius or 0.0
            spatial.radius = None
        spatial.max_distance = reading.max_distance
        main.notes += filter(None, [spatial.gaps()])
    return spatial


def _roots(files: Files, spatial: SpatialNetwork | None, draft: GraphDraft, reading: Reading) -> list[Any]:
    """Return the roots as nodes."""
    if spatial is None:
        return reading.roots
    roots = []
    for root, is_placed in zip(reading.roots, placed_roots(reading.roots, draft), strict=True):
        roots += root_nodes(files, spatial, root, reading) if is_placed else [root]
    if roots and spatial.features is not None:
        spatial.served = [v for v in map(spatial.labels.find, map(label_of, roots)) if v is not None] or None
    return roots


def _note_system(
    instance: Instance, spatial: SpatialNetwork | None, draft: GraphDraft, reading: Reading
) -> None:
    if crs := spatial.system.name if spatial and spatial.system.on_earth else reading.crs or draft.crs:
        held(instance, "graph").graph["crs"] = crs


def _with_pairs(files: Files, network: MainFile, draft: GraphDraft, reading: Reading) -> Constructed:
    others = (reading.groups, reading.points, reading.sites, reading.premises, reading.radius)
    if reading.roots or any(other is not None for other in others):
        files.main.fail(None, "--pairs are joined to each other, so there is no root, and no other requests")
    if draft.groups or draft.root is not None:
        files.main.notes.append("ignored the file's own terminals: --pairs gives the requests")
    pairs, spatial = read_pairs(files, draft, _spatial(files, network, draft, reading), reading)
    graph, listed = edge_graph(files.main, draft, reading.costs is not None)
    instance = Instance("steiner_forest", pairs, graph=graph, chart=spatial)
    _note_system(instance, spatial, draft, reading)
    return Constructed(instance, listed)


def _on_graph(files: Files, network: MainFile, draft: GraphDraft, reading: Reading) -> Constructed:
    main = files.main
    groups = reading.groups
    is_priced = reading.costs is not None
    spatial = _spatial(files, network, draft, reading)
    has_points = reading.points is not None
    roots = _roots(files, spatial, draft, reading)
    if groups is not None and (has_points or reading.radius is not None):
        main.fail(None, "--points and --radius make the groups, so --groups cannot be given too")

    def placed_points() -> Placed | None:
        """They prefer the pieces of the network that are served, so the roots or the sites come first."""
        if spatial is None or not has_points:
            return None
        return place(spatial, open_layer(files, reading.points, "points"), reading, "points")

    if spatial is not None and reading.sites is not None:
        if roots or groups is not None:
            main.fail(None, "with --sites it is sites that are bought, so there are no groups and no root")
        instance = with_sites(
            spatial, open_layer(files, reading.sites, "sites"), reading, main.options.aside, is_priced
        )
        listed = instance.labels
        points = placed_points()
    else:
        points = placed_points()
        if reading.premises is not None and not (roots or has_points or draft.root is not None):
            main.fail(None, "say where the network starts with --root, or what can be opened with --sites")
        if reading.radius is not None and not (roots or has_points):
            main.fail(None, "--radius is how far points reach; give them with --points")
        if groups is not None:
            graph = bare_graph(draft)
            table = files.side(groups, "groups terminals", Options(aside=main.options.aside))
            draft.groups, named_root = read_groups(table, node_matcher(graph))
            draft.penalty = None
            draft.root = draft.root if named_root is None else named_root
        if points is not None:  # With no root, the first point's node is taken.
            draft.groups = [[draft.nodes[points.nodes[points.is_near.argmax()]]]]
            draft.penalty = None
        draft.root = roots[0] if roots else draft.root
        draft.roots = roots
        instance, listed = (vertex_cover if draft.groups is None and not roots else group_steiner)(
            main, draft, is_priced
        )
        _note_system(instance, spatial, draft, reading)
    if spatial is not None and points is not None:
        add_points(instance, spatial, points, main.options.aside)
    instance.chart = spatial
    return Constructed(instance, listed, points)


def construct(files: Files, network: MainFile, reading: Reading) -> Constructed:
    main = files.main
    draft = network.draft
    if isinstance(draft, GraphDraft):
        constructed = (_on_graph if reading.pairs is None else _with_pairs)(files, network, draft, reading)
    else:
        problem = draft.problem.replace("_", " ")
        if reading.roots or any(
            side is not None for side in (reading.groups, reading.pairs, reading.positions)
        ):
            main.fail(None, f"this is {problem}, which has no groups and no root, nor pairs")
        if reading.needs_positions:
            flags = "--points, --sites and --radius need a network, as do --premises and --cost-per-metre"
            main.fail(None, f"this is {problem}, but {flags}")
        constructed = Constructed(draft, draft.labels)
        if main.options.unit_costs:
            draft.costs = dict.fromkeys(constructed.listed, 1.0)
    if (
        reading.site_cost is not None
        and reading.sites is None
        and (network.format != "clients" or isinstance(reading.site_cost, str))
    ):
        main.fail(
            None,
            "--site-cost is for --sites, or for a table of clients; for the latter pass --format clients",
        )
    _note_twins(main, draft.nodes if isinstance(draft, GraphDraft) else constructed.listed)
    instance = constructed.instance
    instance.reading = {"format": network.format} | main.reading
    instance.columns = main.columns
    instance.name = main.path.name
    instance.format = network.format
    instance.notes = main.notes
    return constructed

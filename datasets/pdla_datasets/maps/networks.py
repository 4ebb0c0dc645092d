"""Spatial networks of graphs whose nodes have positions, and what else `load` does with a map."""

import os
import re
from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_datasets.formats.draft import GraphDraft, bare_graph
from pdla_datasets.instance import Instance
from pdla_datasets.problems.matching import node_matcher
from pdla_datasets.problems.things import held
from pdla_datasets.reading import Reading, is_layer
from pdla_datasets.sides.files import Files
from pdla_datasets.text.map_files import is_input
from pdla_datasets.text.origin import Options, Origin
from pdla_graphs.columns import NUMBER
from pdla_graphs.intake import DEFAULT_WEIGHT, graph_attribute, is_graph, read_graph
from pdla_graphs.layout import given_positions
from pdla_graphs.weights import edge_weights

from .layers import Layer
from .points import place
from .readers import frame_layer, layer_of
from .spatial import SpatialNetwork
from .systems import DEGREES, FLAT, LONLAT, check_system, looks_like_degrees, system_of


def open_layer(files: Files, given: Any, role: str, of_lines: bool = False) -> Layer:
    """`given` is a frame or a file. `city.gpkg:stops` names one layer of a file."""
    if is_layer(given):
        return frame_layer(given, files.adopt(Origin(f"the {role}", Options(), role)))
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{role} must be a file or a DataFrame, not {type(given).__name__}")
    path = given
    part = None
    if not os.path.exists(given) and is_input(str(given).rpartition(":")[0]):
        path, _, part = str(given).rpartition(":")
    options = Options(part=part, buildings=files.main.options.buildings)
    return layer_of(files.side(path, role, options, takes_maps=True), of_lines)


def graph_draft(graph: Any, origin: Origin) -> GraphDraft:
    """Return the draft of a networkx or igraph graph."""
    nodes, ends = read_graph(graph)
    options = origin.options
    costs = edge_weights(graph, None if options.unit_costs else options.weight or DEFAULT_WEIGHT, nodes, ends)
    points, in_degrees = given_positions(graph, len(nodes))
    draft = GraphDraft(nodes.items, ends, costs, {} if points is None else {"pos": points})
    draft.crs = graph_attribute(graph, "crs") or (DEGREES if in_degrees else None)
    draft.root = graph_attribute(graph, "root")
    return draft


def spatial_of_graph(graph: Any, crs: Any, origin: Origin, swap: bool = False) -> SpatialNetwork | None:
    """None if its nodes have no positions."""
    nodes, ends = read_graph(graph)
    xy, in_degrees = given_positions(graph, len(nodes))
    if xy is None:
        return None
    xy = xy[:, ::-1] if swap else xy
    system = system_of(crs or graph_attribute(graph, "crs"), origin)
    system = system or (LONLAT if in_degrees or looks_like_degrees(xy) else FLAT)
    check_system(origin, system, xy, lambda wrong: [f"node {v}" for v in nodes.names(wrong)], "network")
    return SpatialNetwork(system, nodes.items, xy, system.in_space(xy), ends, np.empty(0))


def spatial_of_draft(draft: GraphDraft, origin: Origin, reading: Reading) -> SpatialNetwork:
    """A radius is in the edges' costs. If they have none, they get their lengths on the ground."""
    graph = bare_graph(draft)
    if (
        spatial := spatial_of_graph(graph, reading.crs or draft.crs, origin, "network" in reading.swap)
    ) is None:
        origin.fail(None, "the nodes have no positions, so points cannot be put on them; pass --positions")
    if draft.edge_doubt and not origin.options.unit_costs:
        raise draft.edge_doubt
    if origin.options.unit_costs:
        draft.costs = np.ones(len(draft.ends))
    elif draft.costs is None:
        draft.costs = spatial.ground_lengths
        if np.isnan(draft.costs).any():
            origin.fail(None, "the edges have no costs, and some nodes have no position to measure them by")
        origin.notes.append("the edges have no costs, so each costs its straight length")
    spatial.lengths = draft.costs
    if (price := reading.cost_per_metre) is not None:
        if price.column is not None:
            origin.fail(
                None, "on a graph --cost-per-metre is one number; name a column of costs with --weight"
            )
        draft.costs = price.factor * draft.costs
        origin.notes.append("the edges' weights are taken as metres, for --cost-per-metre")
    spatial.costs = draft.costs
    return spatial


def spatial_of(instance: Instance) -> SpatialNetwork | None:
    """Return the instance's own map, or one from its graph's positions."""
    if instance.chart is None and is_graph(graph := held(instance, "graph")):
        instance.chart = spatial_of_graph(graph, None, Origin(instance.name, Options(), ""))
    return instance.chart


def _coordinates(root: Any) -> list[float] | None:
    parts = re.split(r",\s*", root) if isinstance(root, str) else []
    return list(map(float, parts)) if len(parts) == 2 and all(map(NUMBER.fullmatch, parts)) else None


def may_be_placed(root: Any) -> bool:
    """Say whether it is a frame or a file of points, or a pair of coordinates."""
    if not isinstance(root, str | os.PathLike):
        return is_layer(root)
    return any(map(is_input, (root, str(root).rpartition(":")[0]))) or bool(_coordinates(root))


def placed_roots(roots: list[Any], draft: GraphDraft) -> list[bool]:
    """Flag those of them that are no nodes."""
    flags = list(map(may_be_placed, roots))
    if any(flags) and not isinstance(draft.nodes, range):
        nodes = node_matcher(bare_graph(draft))
        flags = [
            flag and (is_layer(root) or not nodes.has(str(root)))
            for flag, root in zip(flags, roots, strict=True)
        ]
    return flags


def root_nodes(files: Files, spatial: SpatialNetwork, root: Any, reading: Reading) -> list[Any]:
    if (pair := _coordinates(root)) is None:
        layer = open_layer(files, root, "root source")
    else:
        origin = files.adopt(Origin(f"--root {root}", Options(), ""))
        names = ("lon", "lat") if spatial.system.on_earth and max(map(abs, pair)) <= 180 else ("x", "y")
        layer = Layer(origin, dict(zip(names, np.array([pair]).T, strict=True)), None)
    placed = place(spatial, layer, reading, "root")
    files.main.notes.append(f"the root was moved {placed.moved.max():,.1f} {spatial.unit} to the network")
    return spatial.labels.names(placed.nodes)

"""OpenStreetMap: the streets as the network, and the buildings as points."""

import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pdla_core.arrays import Array
from pdla_core.inputs.checks import first_few
from pdla_datasets.text.map_files import UNCHECKED
from pdla_datasets.text.source import Source

from .drivers import copied, read_layer, reading
from .layers import Layer
from .osm_repairs import Pieces, needs_repair, pieces_in_pbf, repaired

STREET_TAGS = "name,highway,junction,surface,bridge,tunnel,layer"
BUILDING_TAGS = "name,building,building:levels,addr:street,addr:housenumber"
SETTINGS = """closed_ways_are_polygons=building,landuse,amenity,leisure,natural
[points]
osm_id=yes
attributes={tags}
other_tags=no
[lines]
osm_id=yes
attributes={tags}
other_tags=no
[multipolygons]
osm_id=yes
attributes={tags}
other_tags=no
"""
# Ways of these kinds give no numbers to nodes. That is part of the stored format, so the list cannot change.
UNNUMBERED = [
    "proposed",
    "abandoned",
    "razed",
    "platform",
    "corridor",
    "elevator",
    "raceway",
    "rest_area",
    "services",
]
NO_STREETS = [*UNNUMBERED, *["planned", "construction", "demolished", "dismantled", "destroyed", "removed"]]
OUTBUILDINGS = [
    "garage",
    "garages",
    "carport",
    "shed",
    "roof",
    "canopy",
    "shelter",
    "hut",
    "outbuilding",
    "parking",
    "greenhouse",
    "barn",
    "stable",
    "cowshed",
    "sty",
    "farm_auxiliary",
    "allotment_house",
    "boathouse",
    "container",
    "silo",
    "storage_tank",
    "transformer_tower",
    "service",
    "toilets",
    "bunker",
    "ruins",
    "collapsed",
    "demolished",
]


def _scratch_megabytes(file: str) -> int:
    """Return how much memory GDAL may take for its index of the nodes, before it moves that to disk.

    It clears all of that for each layer. Its usual 100 MB take longer than reading a small town does.
    """
    most_expansion = 50  # The index of a PBF is many times the size of the file.
    return min(100, 5 + most_expansion * Path(file).stat().st_size // 10**6)


def _read(source: Source, file: str, name: str, tags: str, where: str | None = None) -> Layer:
    """Read one of GDAL's layers. An area's id is its way's, or else its relation's."""
    (settings := Path(file).with_name("settings.ini")).write_text(SETTINGS.format(tags=tags))
    options = {"CONFIG_FILE": str(settings), "USE_CUSTOM_INDEXING": "NO"}  # That needs ids in order.
    options["MAX_TMPFILE_SIZE"] = str(_scratch_megabytes(file))
    layer = read_layer(source, file, layer=name, where=where, **options)
    if (ways := layer.columns.pop("osm_way_id", None)) is not None:
        is_relation = np.array([way is None for way in ways], bool)
        layer.columns["osm_id"] = np.where(is_relation, layer.columns["osm_id"], ways)
    return replace(layer, ids=None)


def _joined(first: Layer, second: Layer) -> Layer:
    columns = {name: np.append(values, second.columns[name]) for name, values in first.columns.items()}
    return replace(first, columns=columns, shapes=np.append(first.shapes, second.shapes))


def _where(layer: Layer, is_kept: Array) -> Layer:
    """Return these rows, numbered afresh."""
    return replace(layer.take(np.flatnonzero(is_kept)), rows=None)


def _is_chosen(layer: Layer, tag: str, choice: str | None, left_out: list[str], flag: str) -> Array:
    """Flag the rows of the kinds that the user chose, and counts the others in a note.

    A choice is `all`, or a list of kinds. Those with a minus are left out, beside the usual ones.
    """
    source = layer.origin
    kinds = np.array(layer.cells(tag), object)
    listed = [kind.strip() for kind in (choice or "").split(",") if kind.strip()]
    wanted = [kind for kind in listed if not kind.startswith("-")]
    unwanted = [kind[1:] for kind in listed if kind.startswith("-")]
    if "all" in wanted or UNCHECKED in wanted:
        is_chosen = np.ones(len(kinds), bool)
    else:
        is_chosen = np.isin(kinds, wanted) if wanted else ~np.isin(kinds, left_out)
    is_chosen &= ~np.isin(kinds, unwanted)

    if absent := sorted({*wanted, *unwanted} - {*kinds, "all", UNCHECKED}):
        source.notes.append(f"{flag} names {', '.join(absent)}, of which {source.path.name} has none")
    if others := Counter(kinds[~is_chosen].tolist()).most_common():
        counts = first_few([f"{count:,} {kind}" for kind, count in others], 8)
        source.notes.append(
            f"left out of {source.path.name}, by the tag {tag!r}: {counts}; choose with {flag}"
        )
    return is_chosen


def _numbered(lines: Layer) -> Layer:
    """Return the ways whose vertices give the nodes their numbers, whichever streets are then chosen."""
    return _where(lines, lines.is_tagged("highway") & ~np.isin(lines.cells("highway"), UNNUMBERED))


def _without_gaps(lines: Layer, pieces: Pieces) -> Layer:
    import shapely

    shapes = lines.shapes.copy()
    is_kept = np.ones(len(lines), bool)
    cut = 0
    for i, way in enumerate(lines.cells("osm_id")):
        if way not in pieces:
            continue
        shapes[i] = shapely.MultiLineString(pieces[way])
        is_kept[i] = bool(pieces[way])
        if len(pieces[way]) != 1:
            cut += 1
    if cut:
        lines.origin.notes.append(
            f"{cut:,} streets leave {lines.origin.path.name} and come back, and have a gap there"
        )
    return _where(replace(lines, shapes=shapes), is_kept)


def _streets(source: Source, file: str, raw_file: str, pieces: Pieces) -> Layer:
    """Read the streets. A square is a street along its rim, where the streets that lead to it end."""
    import shapely

    lines = _read(source, file, "lines", STREET_TAGS)
    if source.options.streets == UNCHECKED:
        return _numbered(lines)
    squares = _read(source, file, "multipolygons", f"{STREET_TAGS},building", "highway IS NOT NULL")
    squares = _where(
        squares, ~squares.is_tagged("building") & ~np.isin(squares.cells("osm_id"), list(pieces))
    )
    streets = _joined(_without_gaps(lines, pieces), replace(squares, shapes=shapely.boundary(squares.shapes)))
    streets = _where(streets, streets.is_tagged("highway"))
    streets = _where(streets, _is_chosen(streets, "highway", source.options.streets, NO_STREETS, "--streets"))

    with suppress(RuntimeError):  # If GDAL cannot read the file as it came, nothing was ever stored for it.
        numbered = _numbered(lines if raw_file == file else _read(source, raw_file, "lines", STREET_TAGS))
        is_same = (
            len(numbered) == len(streets) and shapely.equals_exact(numbered.shapes, streets.shapes).all()
        )
        streets.numbered_as = None if is_same or not len(numbered) else numbered
    return streets


def _buildings(source: Source, file: str) -> Layer:
    """Read the buildings. Some are mapped as a point. Each keeps its number among all buildings."""
    both = _joined(*(_read(source, file, name, BUILDING_TAGS) for name in ("multipolygons", "points")))
    both = _where(both, both.is_tagged("building"))
    if source.role.split()[0] not in ("points", "premises"):
        return both
    return both.take(
        np.flatnonzero(_is_chosen(both, "building", source.options.buildings, OUTBUILDINGS, "--buildings"))
    )


def read_osm(source: Source, data: bytes, of_lines: bool) -> Layer:
    is_pbf = source.map_format == "OpenStreetMap PBF"
    is_checked = (source.options.streets if of_lines else source.options.buildings) != UNCHECKED
    if is_pbf and of_lines and is_checked and not find_spec("osmium"):
        source.fail(None, "reading the streets of a PBF needs osmium: pip install 'steiner-pdla[geo]'")

    with tempfile.TemporaryDirectory() as folder, reading(source, str(source.map_format)):
        file = raw_file = copied(source, data, Path(folder))
        pieces: Pieces = {}
        if is_checked and is_pbf and of_lines:
            pieces = pieces_in_pbf(Path(file))
        elif is_checked and not is_pbf and needs_repair(data):
            file = str(Path(folder, "repaired.osm"))
            data, pieces = repaired(source, data)
            Path(file).write_bytes(data)
        layer = _streets(source, file, raw_file, pieces) if of_lines else _buildings(source, file)

    noun, tag = ("streets", "highway") if of_lines else ("buildings", "building")
    if not len(layer):
        source.fail(
            None, f"there are no {noun} here: nothing has the tag {tag!r}, of a kind that --{noun} takes"
        )
    source.notes.append(f"took the {len(layer):,} {noun} of {source.path.name}")
    return layer

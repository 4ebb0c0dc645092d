"""OpenStreetMap: the streets as the network, and the buildings as points."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from pdla_datasets.text.source import Source

from .drivers import copied, read_layer, reading
from .layers import Layer

BUILDING_TAGS = "name,building,building:levels,addr:street,addr:housenumber"
SETTINGS = f"""closed_ways_are_polygons=building,landuse,amenity,leisure,natural
[points]
osm_id=yes
attributes={BUILDING_TAGS}
other_tags=no
[lines]
osm_id=yes
attributes=name,highway,junction,surface,bridge,tunnel,layer
other_tags=no
[multipolygons]
osm_id=yes
attributes={BUILDING_TAGS}
other_tags=no
"""
NO_STREETS = (
    "proposed",
    "abandoned",
    "razed",
    "platform",
    "corridor",
    "elevator",
    "raceway",
    "rest_area",
    "services",
)


def _buildings(areas: Layer, points: Layer) -> Layer:
    """Some are mapped as a point. A building's id is its way's, or else its relation's."""
    ways = areas.columns.pop("osm_way_id")
    areas.columns["osm_id"] = np.where(np.equal(ways, None), areas.columns["osm_id"], ways)  # type: ignore[call-overload]
    columns = {name: np.append(values, points.columns[name]) for name, values in areas.columns.items()}
    both = replace(areas, columns=columns, shapes=np.append(areas.shapes, points.shapes), ids=None)
    return both.take(np.flatnonzero(both.is_tagged("building")))


def read_osm(source: Source, data: bytes, of_lines: bool) -> Layer:
    with tempfile.TemporaryDirectory() as folder, reading(source, str(source.map_format)):
        file, settings = copied(source, data, Path(folder)), Path(folder, "settings.ini")
        settings.write_text(SETTINGS)
        options = {"CONFIG_FILE": str(settings), "USE_CUSTOM_INDEXING": "NO"}  # That needs ids in order.
        if of_lines:
            lines = read_layer(source, file, layer="lines", **options)
            is_street = lines.is_tagged("highway") & ~np.isin(lines.cells("highway"), NO_STREETS)
            layer = lines.take(np.flatnonzero(is_street))
        else:
            layer = _buildings(
                *(read_layer(source, file, layer=name, **options) for name in ("multipolygons", "points"))
            )
    noun, tag = ("streets", "highway") if of_lines else ("buildings", "building")
    if not len(layer):
        source.fail(None, f"there are no {noun} here: nothing has the tag {tag!r}")
    source.notes.append(f"took the {len(layer):,} {noun} of {source.path.name}")
    return replace(layer, ids=None, rows=None)

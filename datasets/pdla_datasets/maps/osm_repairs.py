"""OpenStreetMap as people download it, made fit for GDAL.

GDAL wants each node once and before the ways. It passes over a node that is missing from a way, and so draws
a street where none is. Overpass, editors and clipped extracts break all of that.
"""

import re
from itertools import count, groupby
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from pdla_datasets.text.source import Source

from .markup import xml_tree

Place = tuple[float, float]
Pieces = dict[str, list[list[Place]]]  # for the id of each street that lacks some nodes, the runs that it has

KINDS = ("node", "way", "relation")  # in the order that GDAL needs
UNUSUAL = re.compile(rb"""<(?:remark|center)\b|action=.delete|visible=.false|<nd\s[^>]*?\blat=""")
IDS = {kind: re.compile(rb"""<%s\s(?:[^>]*?\s)??id=["'](-?\d+)""" % kind.encode()) for kind in KINDS}
REFERENCES = re.compile(rb"""<nd\s(?:[^>]*?\s)??ref=["'](-?\d+)""")


def needs_repair(data: bytes) -> bool:
    """A quick look, which spares an orderly file from being parsed in Python."""
    if UNUSUAL.search(data):
        return True
    for earlier, later in ((b"<node", b"<way"), (b"<node", b"<relation"), (b"<way", b"<relation")):
        if 0 <= data.find(later) < data.rfind(earlier):
            return True
    nodes = IDS["node"].findall(data)
    ways = IDS["way"].findall(data)
    known = set(nodes)
    return (
        len(known) < len(nodes)
        or len(set(ways)) < len(ways)
        or not known.issuperset(REFERENCES.findall(data))
    )


def _runs(places: list[Place | None]) -> list[list[Place]]:
    """Return the stretches of a way between the nodes that are missing."""
    runs = (list(filter(None, run)) for _, run in groupby(places, lambda place: place is None))
    return [run for run in runs if len(run) > 1]


def _distinct(root: Element, kind: str) -> dict[str, Element]:
    """Overpass may print an element twice, once without its tags. The fuller one is kept."""
    found: dict[str, Element] = {}
    for element in root.findall(kind):
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        if (key := element.get("id", "")) not in found or len(element) > len(found[key]):
            found[key] = element
    return found


def _add_inline_geometry(
    nodes: dict[str, Element], ways: dict[str, Element], relations: list[Element]
) -> None:
    """`out geom` writes the positions inside the ways, and `out center` gives just one for each."""
    references = (nd.get("ref", "0") for way in ways.values() for nd in way.findall("nd"))
    unused_ids = map(str, count(1 + max(map(int, ["0", *nodes, *references]))))
    id_at: dict[tuple[str, str], str] = {}  # of nodes that came with a position and no id

    for member in (member for relation in relations for member in relation.findall("member[nd]")):
        way = Element("way", id=member.get("ref", ""))
        way.extend(member)
        del member[:]
        ways.setdefault(way.attrib["id"], way)

    for nd in (nd for way in ways.values() for nd in way.findall("nd[@lat][@lon]")):
        lon, lat = nd.attrib["lon"], nd.attrib["lat"]
        key = nd.get("ref") or id_at.setdefault((lon, lat), next(unused_ids))
        nd.attrib = {"ref": key}
        nodes.setdefault(key, Element("node", id=key, lon=lon, lat=lat))

    for element in [*ways.values(), *relations]:
        center = element.find("center")
        has_shape = any(nd.get("ref") in nodes for nd in element.findall("nd"))
        if center is not None and not has_shape:
            key = next(unused_ids)
            nodes[key] = Element("node", center.attrib, id=key)
            for tag in element.findall("tag"):
                SubElement(nodes[key], "tag", tag.attrib)


def repaired(source: Source, data: bytes) -> tuple[bytes, Pieces]:
    """Return the same XML in GDAL's order, and what there is of each street that leaves it."""
    root = xml_tree(source, data)
    for remark in root.iter("remark"):
        if "error" in (text := " ".join((remark.text or "").split())):
            source.fail(None, f"the download is not whole, and says {text[:200]!r}; ask for a smaller area")

    nodes, ways, relations = (_distinct(root, kind) for kind in KINDS)
    nodes = {key: node for key, node in nodes.items() if {"lon", "lat"} <= node.attrib.keys()}
    _add_inline_geometry(nodes, ways, list(relations.values()))

    def place_of(nd: Element) -> Place | None:
        node = nodes.get(nd.get("ref", ""))
        return None if node is None else (float(node.attrib["lon"]), float(node.attrib["lat"]))

    pieces: Pieces = {}
    for key, way in ways.items():
        if way.find("tag[@k='highway']") is not None:
            places = list(map(place_of, way.findall("nd")))
            if None in places:
                pieces[key] = _runs(places)

    whole = Element("osm", version="0.6")
    whole.extend([*nodes.values(), *ways.values(), *relations.values()])
    return tostring(whole, encoding="utf-8", xml_declaration=True), pieces


def pieces_in_pbf(file: Path) -> Pieces:
    """Return what there is of each street that leaves the extract.

    The other repairs are never needed in a PBF.
    """
    import osmium

    ways: Any = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    lines = osmium.geom.WKBFactory()
    pieces = {}
    for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
        try:
            lines.create_linestring(way)  # This is far quicker than a look at each node.
        except (osmium.InvalidLocationError, RuntimeError):
            places = [(node.lon, node.lat) if node.location.valid() else None for node in way.nodes]
            pieces[str(way.id)] = _runs(places)
    return pieces

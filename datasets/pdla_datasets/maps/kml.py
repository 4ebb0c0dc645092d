"""KML's placemarks, from all its folders. GDAL's reader would fetch the schemas that a file links to."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from pdla_datasets.text.source import Source

from .layers import Layer
from .markup import xml_tree
from .systems import DEGREES

FIELDS = {"name": "name", "description": "description", "time": "TimeStamp/when", "begin": "TimeSpan/begin"}


def _vertices(element: Element | None) -> list[tuple[float, float]]:
    text = "" if element is None else element.findtext("coordinates", "")
    tuples = (vertex.split(",") for vertex in ",".join(part.strip() for part in text.split(",")).split())
    return [(float(lon), float(lat)) for lon, lat, *_ in tuples]


def _shape(placemark: Element) -> Any:
    """Raises `ValueError` if a coordinate is no number."""
    import shapely

    rings = [_vertices(polygon.find("outerBoundaryIs/LinearRing")) for polygon in placemark.iter("Polygon")]
    lines = [_vertices(line) for line in (*placemark.iter("LineString"), *placemark.findall("LinearRing"))]
    points = [vertex for point in placemark.iter("Point") for vertex in _vertices(point)]
    if lines := [line for line in lines if len(line) > 1]:
        return shapely.MultiLineString(lines)
    if rings := [ring for ring in rings if len(ring) > 3]:
        return shapely.MultiPolygon(list(map(shapely.Polygon, rings)))
    return shapely.MultiPoint(points) if points else None


def _fields(placemark: Element) -> dict[str, str]:
    found = {name: placemark.findtext(path) for name, path in FIELDS.items()}
    found |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    found |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
    return {name: text.strip() for name, text in found.items() if text is not None}


def _placemarks(root: Element) -> list[Element]:
    """In order, without any that stand inside another."""
    found = []
    waiting = [root]
    while waiting:
        if (element := waiting.pop()).tag == "Placemark":
            found.append(element)
        else:
            waiting += reversed(element)
    return found


def _folders_named(source: Source, root: Element) -> Element:
    """Return all the folders that have the name which the user chose, as one."""
    folders: dict[str, list[Element]] = {}
    for folder in root.iter("Folder"):
        folders.setdefault(folder.findtext("name", "").strip(), []).append(folder)
    name = source.pick(list(folders), "folder")
    inner = {id(each) for folder in folders[name] for each in folder.iterfind(".//Folder")}
    together = Element("Folder")
    together.extend([folder for folder in folders[name] if id(folder) not in inner])
    if len(together) > 1:
        source.notes.append(f"read all {len(together)} folders of {source.path.name} that are named {name!r}")
    return together


def read_kml(source: Source, data: bytes) -> Layer:
    root = xml_tree(source, data)
    if source.options.part is not None:
        root = _folders_named(source, root)
    if next(root.iter("NetworkLink"), None) is not None:
        source.notes.append(f"did not follow the network links in {source.path.name}")
    records = list(map(_fields, placemarks := _placemarks(root)))
    names = dict.fromkeys(name for record in records for name in record)
    if len(names) * len(records) > 10**6 + len(data):
        source.fail(None, f"its placemarks have {len(names):,} different fields, which is over the limit")
    shapes = np.full(len(placemarks), None)
    for i, placemark in enumerate(placemarks):
        try:
            shapes[i] = _shape(placemark)
        except ValueError:
            source.fail(f"feature {i}", "its coordinates are not pairs of numbers")
    columns = {name: np.array([record.get(name) for record in records], object) for name in names}
    return Layer(source, columns, shapes, DEGREES)

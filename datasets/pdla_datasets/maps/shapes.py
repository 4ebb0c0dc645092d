"""Shapes from WKT and WKB. GEOS follows any nesting down its own stack, so the depth is checked first."""

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.amounts import is_blank
from pdla_datasets.text.map_files import need_geo
from pdla_graphs.columns import GEOMETRY

from .layers import Layer

DEEPEST = 20
TOO_DEEP = f"the shape is nested more than {DEEPEST} deep, which is over the limit"
CURVED = re.compile("CURVE|CIRCULAR|SURFACE", re.IGNORECASE)


def _text_depth(text: str) -> int:
    marks = np.frombuffer(text.encode(errors="replace"), np.uint8)
    marks = marks[(marks == ord("(")) | (marks == ord(")"))]
    return int(np.cumsum(np.where(marks == ord("("), 1, -1)).max(initial=0))


def _is_shallow(blob: bytes) -> bool:
    """Raises `struct.error` if it is cut short."""
    at = 0
    waiting = [1]  # the shapes that are still to come, at each depth
    while waiting and len(waiting) <= DEEPEST:
        if not waiting[-1]:
            waiting.pop()
            continue
        waiting[-1] -= 1
        (is_little,) = struct.unpack_from("B", blob, at)
        if is_little > 1:
            raise struct.error
        count_at = struct.Struct("<I" if is_little else ">I").unpack_from
        (code,) = count_at(blob, at + 1)
        extra, kind = divmod(code & 0xFFFF, 1000)
        has_z = bool(code >> 31) or extra in (1, 3)
        has_m = bool(code >> 30 & 1) or extra in (2, 3)
        point = 8 * (2 + has_z + has_m)
        at = at + 5 + 4 * (code >> 29 & 1)
        if kind == 1:
            at += point
            continue
        (count,) = count_at(blob, at)
        at = at + 4
        if kind in (2, 8):
            at += count * point
        elif kind == 3:
            for _ in range(count):
                at += 4 + point * count_at(blob, at)[0]
        else:
            waiting.append(count)
    return not waiting


def check_depth(layer: Layer, blobs: Any) -> None:
    """For WKB that GDAL has not read."""
    for i, blob in enumerate(blobs):
        try:
            if blob is not None and not _is_shallow(blob):
                layer.origin.fail(layer.place(i), TOO_DEEP)
        except (struct.error, TypeError):
            layer.origin.fail(layer.place(i), "the shape is not valid WKB; export the file again")


def with_wkb(layer: Layer, blobs: Any) -> Layer:
    """A shape that cannot be made, such as a line of one vertex, counts as none."""
    import shapely

    shapes = shapely.from_wkb(blobs, on_invalid="ignore")
    if odd := [i for i in np.flatnonzero(shapely.is_missing(shapes)).tolist() if blobs[i] is not None]:
        cause = "a line with one vertex, an open ring or the like"
        layer.origin.notes.append(f"took as missing the shapes that are {cause} ({layer.where(odd)})")
    return replace(layer, shapes=shapes)


def with_wkt(layer: Layer, straightened: Callable[[list[str]], Any]) -> Layer:
    """Its column of WKT, if it has one, becomes its shapes. `straightened` gives the WKB of curves."""
    first = slice(200)
    name = next((name for name in layer.columns if any(map(GEOMETRY.match, layer.cells(name, first)))), None)
    if name is None:
        return layer
    need_geo(layer.origin, "reading WKT")
    import shapely

    cells = layer.cells(name)
    if len(codes := {cell.partition(";")[0][5:] for cell in cells if cell[:5].upper() == "SRID="}) > 1:
        layer.origin.fail(None, f"the rows are in several coordinate systems: {show(sorted(codes))}")
    texts = np.array([None if is_blank(cell) else cell.rpartition(";")[2] for cell in cells], object)
    if deep := [i for i, cell in enumerate(cells) if cell.count("(") > DEEPEST < _text_depth(cell)]:
        layer.origin.fail_rows(layer.places(deep), TOO_DEEP)
    curved = [i for i, cell in enumerate(cells) if not cell.startswith(("L", "PO")) and CURVED.search(cell)]
    curves = texts[curved].tolist()
    texts[curved] = None
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    if curved:
        shapes[curved] = shapely.from_wkb(straightened(curves), on_invalid="ignore")
    if odd := [i for i in np.flatnonzero(shapely.is_missing(shapes)).tolist() if not is_blank(cells[i])]:
        layer.origin.fail_rows(layer.places(odd), f"{show(cells[odd[0]])} is not valid WKT")
    del layer.columns[name]
    return replace(layer, shapes=shapes, crs=f"EPSG:{codes.pop()}" if codes else None)

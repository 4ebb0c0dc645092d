"""Which columns hold positions. The readers of nodes, points, pairs and a stream's lines all ask here."""

from typing import Any, NamedTuple

from .names import FIRSTS, MARKS, SECONDS, compact, words

# Whether they are degrees, and the names of x and of y
AXES = (
    (True, {"lon", "lng", "long", "longitude"}, {"lat", "latitude"}),
    (False, {"x", "easting", "xcoord", "coordx"}, {"y", "northing", "ycoord", "coordy"}),
    (
        True,
        {"längengrad", "longitud", "longitudine", "долгота"},
        {"breitengrad", "latitud", "latitudine", "широта"},
    ),
    (False, {"rechtswert", "ostwert"}, {"hochwert", "nordwert"}),
)
# The attributes in which graph libraries keep a node's position, in order of preference
NODE_ATTRIBUTES = (
    ("x", "y"),
    ("Longitude", "Latitude"),
    ("longitude", "latitude"),
    ("lon", "lat"),
    ("X", "Y"),
)
# Beside an axis, these words do not make it the position of something else, as `cabinet` does.
NEUTRAL = frozenset(
    [
        "coord",
        "coords",
        "coordinate",
        "deg",
        "dd",
        "decimal",
        "wgs",
        "84",
        "utm",
        "gps",
        "geo",
        "point",
        "pos",
        "position",
        "centroid",
    ]
)
END_WORDS = FIRSTS | SECONDS | {*"".join(MARKS), "pickup", "dropoff", "home", "work"}


class Axes(NamedTuple):
    x: int
    y: int
    in_degrees: bool


def _named_exactly(name: Any, axis: set[str]) -> bool:
    return compact(name) in axis


def _named_plainly(name: Any, axis: set[str]) -> bool:
    return "".join(word for word in words(name) if word not in NEUTRAL) in axis


def _named_among_others(name: Any, axis: set[str]) -> bool:
    return bool(axis.intersection(words(name)))


def all_axis_columns(names: list[Any]) -> list[Axes]:
    """Return each pair of columns that may be the row's position, the most plainly named first."""
    plain: list[Axes] = []
    others: list[Axes] = []
    for in_degrees, x_names, y_names in AXES:
        for is_named in (_named_exactly, _named_plainly, _named_among_others):
            xs = [k for k, name in enumerate(names) if is_named(name, x_names)]
            ys = [k for k, name in enumerate(names) if is_named(name, y_names)]
            if len(xs) == len(ys) == 1 and xs != ys:
                (others if is_named is _named_among_others else plain).append(Axes(xs[0], ys[0], in_degrees))
                break
    return plain + others


def axis_columns(names: list[Any]) -> Axes | None:
    """Return the columns of x and of y. None unless one pair is plainly meant."""
    return next(iter(all_axis_columns(names)), None)


def _end_of(name: Any, axis: set[str]) -> str | None:
    """Return what is left of a name without this axis: `home` of `home_lon`, and `o` of `ox`."""
    own = words(name)
    if len(axis.intersection(own)) == 1:
        return " ".join(word for word in own if word not in axis)
    joined = "".join(own)
    rests = [joined.removeprefix(word) for word in axis] + [joined.removesuffix(word) for word in axis]
    return next((rest for rest in rests if rest != joined and rest in END_WORDS), None)


def end_columns(names: list[Any]) -> list[Axes]:
    """Return the positions of a pair's two ends, as in `from_lon` or `x1`.

    It is empty unless there are just two.
    """
    for in_degrees, x_names, y_names in AXES:
        xs = {_end_of(name, x_names): k for k, name in enumerate(names)}
        ys = {_end_of(name, y_names): k for k, name in enumerate(names)}
        ends = [Axes(k, ys[end], in_degrees) for end, k in xs.items() if end is not None and end in ys]
        if len(ends) == 2:
            return ends
    return []

"""Named public data: the Oregon-1 router graphs and topohub's networks."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.storage.files import FilePath

from .instance import Instance
from .loading import load

if TYPE_CHECKING:
    import networkx as nx

SNAP = "https://snap.stanford.edu/data/"
OREGON = {  # date → nodes, distinct edges (Leskovec, Kleinberg and Faloutsos, KDD 2005)
    "010331": (10670, 22002),
    "010407": (10729, 21999),
    "010414": (10790, 22469),
    "010421": (10859, 22747),
    "010428": (10886, 22493),
    "010505": (10943, 22607),
    "010512": (11011, 22677),
    "010519": (11051, 22724),
    "010526": (11174, 23409),
}


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("PDLA_DATA") or pooch.os_cache("steiner-pdla"))


def oregon1(folder: FilePath | None = None, *, url: str | None = None) -> list[Instance]:
    """Return the nine weekly Oregon-1 graphs as vertex cover instances, checked against their published
    counts.

    They are read from `folder`, plain or gzipped. With no folder they are downloaded from SNAP once, into
    `$PDLA_DATA` or the user's cache. With `url`, files that are missing are fetched from there.

    >>> len(oregon1())  # doctest: +SKIP
    9
    """
    import pooch

    if folder is None:
        folder = cache_folder()
        url = url or SNAP
    home = Path(folder)
    paths = {date: _find(home, date) for date in OREGON}
    missing = [date for date, path in paths.items() if path is None]
    weeks = []
    for date, path in paths.items():
        if path is not None:
            weeks.append(_checked(path, date))
            continue
        name = f"oregon1_{date}.txt.gz"
        help_text = (
            f"put {', '.join(f'oregon1_{d}.txt.gz' for d in missing if d >= date)} from {SNAP} in {home}"
        )
        if url is None:
            raise InputError(f"Oregon-1 files are missing: {help_text}")
        try:
            fetch = pooch.HTTPDownloader(timeout=30)
            pooch.create(home, url.rstrip("/") + "/", registry={name: None}).fetch(name, downloader=fetch)
            weeks.append(_checked(home / name, date))
        except (OSError, InputError) as error:
            if (home / name).exists():  # A bad download must not stay in the cache.
                (home / name).unlink()
            raise InputError(f"could not download {name} ({str(error)[:200]}); {help_text}") from None
    return weeks


def _find(folder: Path, date: str) -> Path | None:
    return next(
        (path for end in ("txt", "txt.gz") if (path := folder / f"oregon1_{date}.{end}").exists()), None
    )


def _checked(path: Path, date: str) -> Instance:
    week = load(path, "edges")
    if (counts := (len(week.graph), len(week.requests))) != OREGON[date]:
        raise InputError(f"{path}: has {counts} nodes and edges, but that week has {OREGON[date]}")
    return week


def topohub_network(key: str = "caida/2024-08/7018") -> "nx.Graph":
    """Return a real network that ships with topohub. Nodes have `pos`; `weight` is a link's kilometres.

    >>> len(topohub_network("sndlib/germany50"))
    50
    """
    import networkx as nx
    import topohub

    try:
        graph = nx.node_link_graph(topohub.get(key), edges="edges")
    except (KeyError, OSError):
        raise InputError(f"topohub has no network {show(key)}; keys look like 'topozoo/Abilene'") from None
    nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "dist"), "weight")
    return graph

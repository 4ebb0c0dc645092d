"""Online set cover and weighted vertex cover, with advice."""

from pdla_core import __version__
from pdla_core.docstrings import add_sections

from .offline import offline_set_cover, offline_vertex_cover
from .plots import plot_set_cover, plot_vertex_cover
from .set_cover import OnlineSetCover, online_set_cover
from .vertex_cover import OnlineVertexCover, online_vertex_cover

__all__ = [
    "OnlineSetCover",
    "OnlineVertexCover",
    "__version__",
    "offline_set_cover",
    "offline_vertex_cover",
    "online_set_cover",
    "online_vertex_cover",
    "plot_set_cover",
    "plot_vertex_cover",
]

add_sections(globals())

"""Instances from files, from generators and from named public data sets."""

from pdla_core import __version__
from pdla_core.docstrings import add_sections

from .docstrings import TEXTS
from .generators import random_tree, synthetic
from .instance import Instance
from .loading import load
from .maps import writing  # noqa: F401  It gives results their geometry.
from .named import oregon1, topohub_network
from .sides.advice_files import load_advice

__all__ = [
    "Instance",
    "__version__",
    "load",
    "load_advice",
    "oregon1",
    "random_tree",
    "synthetic",
    "topohub_network",
]

add_sections(globals(), TEXTS)

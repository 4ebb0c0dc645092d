"""Instances from files, from generators and from named public data sets."""

from .advice_files import load_advice
from .generators import random_tree, synthetic
from .instance import Instance
from .loading import load
from .named import oregon1, topohub_network

__all__ = ["Instance", "load", "load_advice", "oregon1", "random_tree", "synthetic", "topohub_network"]

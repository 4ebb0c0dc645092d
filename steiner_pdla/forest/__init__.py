"""Steiner forest: pairs of nodes arrive, and the two of each must be joined to each other."""

"""Covering SDPs: matrices, demands, and the online and offline solvers."""

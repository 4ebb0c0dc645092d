"""Kernels: plain Python while their work is small, and compiled by numba once that pays.

A kernel gives the same bits either way. To keep it so, it takes `log` and the like from here and not from
`math`, multiplies where it might use `**`, and never adds two booleans.
"""

from .ieee import expm1, log, log1p, sqrt
from .interpreting import only_indexed
from .kernels import allocating_kernel, entry_point, inline_kernel, inner_kernel, kernel
from .memory import untouched

__all__ = [
    "allocating_kernel",
    "entry_point",
    "expm1",
    "inline_kernel",
    "inner_kernel",
    "kernel",
    "log",
    "log1p",
    "only_indexed",
    "sqrt",
    "untouched",
]

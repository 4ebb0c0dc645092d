"""Decorators for compiled kernels: compiled on first call, cached on disk where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy.typing as npt

Array = npt.NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def _compile_lazily(function: Function, **options: Any) -> Function:
    try:
        return numba.njit(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # No folder is writable, so every process compiles for itself.
        return numba.njit(error_model="numpy", **options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that passing it arrays costs no reference counting."""
    return _compile_lazily(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Like `kernel`, for a function on the hot path whose body should be merged into its callers."""
    return _compile_lazily(function, _nrt=False, forceinline=True)


def entry_point(function: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of these types. Calls skip numba's slow look at the types."""
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set.
        return function
    return function.compile(tuple(map(numba.typeof, arguments)))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile_lazily(function, _nrt=True)

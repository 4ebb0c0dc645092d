"""Decorators for compiled kernels: compiled on first call, cached on disk where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy.typing as npt
from numba.extending import register_jitable

Array = npt.NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
INNER = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _compile_lazily(function: Function, **options: Any) -> Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, so every process compiles for itself.
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that passing it arrays costs no reference counting."""
    return _compile_lazily(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call. It compiles faster, as Python has no way in."""
    return register_jitable(**INNER)(function)


def inline_kernel(function: Function) -> Function:
    """Like `inner_kernel`, for a function on the hot path whose body should be merged into its callers."""
    return register_jitable(forceinline=True, **INNER)(function)


def entry_point(function: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code for arguments of these types. Calls skip numba's slow look at the types."""
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set.
        return function
    return function.compile(tuple(map(numba.typeof, arguments)))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile_lazily(function, _nrt=True)

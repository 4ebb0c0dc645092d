"""Compile a function that only kernels call no further than its caller needs.

numba optimises each function with all that it calls, and makes machine code of the whole. In a deep kernel
that is the same work many times over, and only the outermost code ever runs. This uses private parts of
numba, so `compiling` imports it only for the versions that it was tested with.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Codegen:
    """The real one would write to the address of machine code."""

    def __init__(self, codegen: Any) -> None:
        self._real = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, *_: Any) -> None:
        pass


class _ForLinking(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _Codegen(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


_compiled: dict[Any, Any] = {}  # numba would compile a function again for a caller with other options.


class InnerCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        if (key := (function, tuple(self.state.args))) not in _compiled:
            self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
            _compiled[key] = super().compile_extra(function)
        return _compiled[key]._replace(metadata={})  # Each user writes its timings there.

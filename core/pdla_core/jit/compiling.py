"""Hand kernels to numba, which is imported only now, and keep its cache true to the source."""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from .ieee import ORIGINALS

OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
TESTED = [(0, minor) for minor in range(60, 69)]  # Other versions of numba compile without `linking`.
CORE = Path(__file__).parents[1]

# What kernels may call and numba has not been told of: the name they call, its source, and numba's options.
unregistered: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []


def _calling(exact: Callable[[float], float]) -> Callable[[float], float]:
    return lambda value: exact(value)


unregistered += [(name, _calling(exact), {"_nrt": False}) for name, exact in ORIGINALS.items()]


def kernel_files(package: Path) -> list[Path]:
    """Return all that a kernel of this package may call or read."""
    shared = [CORE / "fitted.py", CORE / "engine" / "records.py", *sorted(CORE.glob("jit/*.py"))]
    shared.append(CORE.with_name("pdla_graphs") / "adjacency_kernel.py")
    return shared + [path for root in (CORE, package) for path in sorted(root.rglob("*_kernel.py"))]


@cache
def fingerprint(package: str) -> str:
    """numba looks only at a kernel's own file, so the cached code's name carries this hash of all of them.

    It is taken at import: files that an upgrade replaces later are not the code that is running.
    """
    digest = hashlib.sha256()
    for path in kernel_files(Path(sys.modules[package].__file__ or "").parent):
        with contextlib.suppress(OSError):  # In a zip or a frozen program, which numba stamps as a whole.
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class Machine:
    """numba's dispatcher for one kernel, and its files in the cache."""

    def __init__(self, function: Any, key: str, options: dict[str, Any]) -> None:
        import numba

        while unregistered:
            _register(*unregistered.pop())
        keyed = FunctionType(function.__code__, function.__globals__)
        keyed.__qualname__ = f"{function.__name__}.{key}"
        self._key = key
        self._name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        self._files = list[Path]()
        self.has_cache = False
        self.dispatcher = numba.njit(**OPTIONS, **options)(keyed)
        self.can_compile = self.dispatcher is not keyed  # numba may have been told not to.
        # With a numba whose private parts have changed, each process compiles anew.
        with contextlib.suppress(RuntimeError, ImportError, AttributeError, TypeError):
            if self.can_compile:
                from .caching import Cache

                self._cache = Cache(keyed)
                self._files = self._cache.files(f"{self._name}.*.nb[ic]")
                self.dispatcher._cache = self._cache
                self.has_cache = self._cache.writable is not None
        self._may_be_cached = any(key in path.name for path in self._files)

    def loads(self, arguments: tuple[Any, ...]) -> bool:
        """Say whether the code for these arguments is at hand, or in the cache and fit for this machine."""
        if self._may_be_cached and not self.dispatcher.signatures:
            from .caching import NotCached

            self._cache.only_load = True
            try:
                self.compiled_for(arguments)
            except NotCached:
                self._may_be_cached = False
            finally:
                self._cache.only_load = False
        return bool(self.dispatcher.signatures)

    def compiled_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        from numba import typeof

        return self.dispatcher.compile(tuple(map(typeof, arguments)))

    @contextlib.contextmanager
    def turn_to_compile(self) -> Iterator[bool]:
        """Say whether no other process is compiling this kernel into the cache, and tell them that we are.

        The system frees the lock if a process dies. Where files cannot be locked, it is always our turn.
        """
        with contextlib.ExitStack() as held:
            is_our_turn = True
            if self.has_cache and sys.platform != "win32":
                import fcntl

                try:
                    lock = held.enter_context(open(f"{self._cache.cache_path}/{self._name}.lock", "ab"))
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError as error:
                    is_our_turn = not isinstance(error, BlockingIOError)
            yield is_our_turn

    def drop_stale_files(self) -> None:
        for path in self._files:
            if self._key not in path.name and str(path.parent) == self._cache.cache_path:
                with contextlib.suppress(OSError):
                    path.unlink()


def _register(name: Callable[..., Any], source: Callable[..., Any], options: dict[str, Any]) -> None:
    import numba
    from numba.extending import overload

    options = OPTIONS | {"forceinline": False} | options
    if tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) in TESTED:
        from .linking import InnerCompiler

        options["pipeline_class"] = InnerCompiler
    overload(name, jit_options=options, strict=False)(lambda *_: source)

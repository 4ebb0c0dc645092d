"""The decorators, and the choice between interpreting a kernel and compiling it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, wraps
from inspect import getclosurevars, isfunction, unwrap
from time import thread_time
from typing import Any, TypeVar, cast

from pdla_core.errors import InputError

from .clock import paused
from .compiling import Machine, fingerprint, unregistered
from .interpreting import interpret, longest, running

Function = TypeVar("Function", bound=Callable[..., Any])

# Seconds that a kernel may be interpreted for. Compiling takes longer than the second, but is paid only once.
BEFORE_LOADING, BEFORE_COMPILING = 0.05, 1.5
PER_FUNCTION = 0.1  # A kernel of many functions is slow to compile, so it waits this long for each.
PER_ENTRY = 2e-4  # A call cannot be stopped half way, so its seconds are guessed from its longest array.

MODES = ("auto", "always", "never")
KERNELS: list["Kernel"] = []
announcers: list[Callable[[], None]] = []  # told before anything is compiled


_repeats = ContextVar("repeats", default=1.0)


@contextmanager
def repeated(times: float) -> Iterator[None]:
    """While the whole work is known to be this multiple of that so far. Compiling then pays sooner."""
    token = _repeats.set(max(times, 1.0))
    try:
        yield
    finally:
        _repeats.reset(token)


def start_anew() -> None:
    """Forget the time that was spent so far, before a last run that is like the one before it.

    What that run did without compiling, this one can too. Compiling near its end would be the worst choice.
    """
    for each in KERNELS:
        each.spent = 0.0


def mode() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "never"
    value = os.environ.get("PDLA_COMPILE") or "auto"
    if value not in MODES:
        raise InputError(f"PDLA_COMPILE is {value!r}; it must be one of {', '.join(MODES)}")
    return value


def _functions_in(function: Callable[..., Any], found: set[Any]) -> set[Any]:
    """Return the function, and all that it calls."""
    if (function := unwrap(function)) not in found:
        found.add(function)
        names = getclosurevars(function)
        for called in filter(isfunction, (*names.globals.values(), *names.nonlocals.values())):
            _functions_in(called, found)
    return found


class Kernel:
    """A function that Python calls. `run` is `_choose` until the machine code takes its place."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        self.function = function
        self.options = {"_nrt": allocates}
        self.key = fingerprint(function.__module__.partition(".")[0])
        self.machine: Machine | None = None
        self.reset()
        KERNELS.append(self)

    def reset(self) -> None:
        self.run: Callable[..., Any] = self._choose
        self.spent = 0.0
        self._longest = 0  # the longest array that it has been interpreted on

    def _machine(self) -> Machine:
        if self.machine is None:
            self.machine = Machine(self.function, self.key, self.options)
        return self.machine

    @cached_property
    def _patience(self) -> float:
        return max(BEFORE_COMPILING, PER_FUNCTION * len(_functions_in(self.function, set())))

    def _guessed_seconds(self, arguments: tuple[Any, ...]) -> float:
        """Guess how long this call would be interpreted for. Sizes that it has met are in `spent` already."""
        return PER_ENTRY * max(longest(arguments) - self._longest, 0)

    def _pays(self, arguments: tuple[Any, ...]) -> bool:
        if (chosen := mode()) != "auto":
            return chosen == "always" and self._machine().can_compile
        seconds = self.spent * _repeats.get() + self._guessed_seconds(arguments)
        if seconds <= BEFORE_LOADING or not self._machine().can_compile:
            return False
        return seconds > self._patience or self._machine().loads(arguments)

    def _gets_machine_code(self, arguments: tuple[Any, ...]) -> bool:
        """Load or compile the code. While another process compiles it, a short call does without."""
        machine = self._machine()
        if machine.loads(arguments):
            return True
        with machine.turn_to_compile() as is_our_turn:
            is_short = mode() == "auto" and PER_ENTRY * longest(arguments) <= self._patience
            if is_short and not is_our_turn:
                return False
            machine.drop_stale_files()
            for announce in announcers:
                announce()
            with paused():
                machine.compiled_for(arguments)
        return True

    def _choose(self, *arguments: Any) -> Any:
        if self._pays(arguments) and self._gets_machine_code(arguments):
            self.run = self._machine().dispatcher
            return self.run(*arguments)
        start = thread_time()
        value = interpret(self.function, arguments)
        self.spent += thread_time() - start
        self._longest = max(self._longest, longest(arguments))
        return value


def _callable_from_python(function: Function, allocates: bool) -> Function:
    state = Kernel(function, allocates)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return function(*arguments) if running.kernel else state.run(*arguments)

    vars(call)["kernel"] = state
    unregistered.append((call, function, state.options))
    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Mark a function that allocates nothing, so that passing it arrays costs no reference counting."""
    return _callable_from_python(function, False)


def allocating_kernel(function: Function) -> Function:
    """Mark a function that creates arrays."""
    return _callable_from_python(function, True)


def inner_kernel(function: Function) -> Function:
    """Mark a function that only kernels call. It compiles faster, as Python has no way in."""
    unregistered.append((function, function, {"_nrt": False}))
    return function


def inline_kernel(function: Function) -> Function:
    """Mark an inner kernel on the hot path, whose body should be merged into its callers."""
    unregistered.append((function, function, {"_nrt": False, "forceinline": True}))
    return function


def entry_point(function: Any, *arguments: Any) -> Callable[..., Any] | None:
    """Return the machine code for arguments of these types, or None while the kernel is still interpreted.

    Calls skip numba's slow look at the types.
    """
    state = function.kernel
    if state.machine is None or state.run is not state.machine.dispatcher:
        return None
    return state.machine.compiled_for(arguments)

"""The public face of the request loop: the methods that all online solvers have."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self, Unpack, cast

from pdla_core.arguments import AdviceLike, Date, Requests
from pdla_core.engine.fields import State
from pdla_core.inputs.dates import seconds_of
from pdla_core.inputs.terms import TermKeywords, terms_in_order
from pdla_core.results import Result, Selection
from pdla_core.storage.checkpoints import from_bytes, to_bytes
from pdla_core.storage.files import FilePath, write_bytes

from .backend import Backend
from .bounds import Guarantee
from .loop import RequestLoop
from .options import BuyingOptions, EngineOptions, check_keywords, lists_its_keywords, with_defaults


class OnlineSolver:
    """Takes one request at a time, and never takes a purchase back.

    A request that raises `InputError` or `InfeasibleError` changes nothing.
    """

    # The library's attribute is a slot, so that `__dict__` holds just what a user adds. That is saved too.
    __slots__ = ("__dict__", "__weakref__", "_loop")
    _BACKEND: type[Backend[Any]]
    _OPTIONS: Any = EngineOptions

    def _read_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return with_defaults(self._OPTIONS, given, type(self).__name__)

    def _start(self, backend: Backend[Any], advice: Any, options: Mapping[str, Any]) -> None:
        """End a front end's constructor."""
        self._loop = RequestLoop(backend, options, vars(self))
        if advice is not None:
            self.set_advice(advice)

    @property
    def _cover_is_replaced(self) -> bool:
        """Whether a user's subclass has a `cover` of its own, which must then see every request."""
        ours: Any = next(cls for cls in type(self).__mro__ if "_BACKEND" in vars(cls))
        return getattr(self.cover, "__func__", None) is not ours.cover

    def cover(self, request: Any) -> Any:
        """Serve one request and return what was newly bought for it."""
        return self._loop.cover(request, {})

    def cover_all(self, requests: Requests) -> None:
        """Serve requests in order. The decisions are those of `cover`; arrays and matrices run faster."""
        self._cover_all(requests, {})

    def _cover_all(self, requests: Any, terms: Mapping[str, Any]) -> None:
        listed = self._loop.backend.each(requests)
        self._loop.cover_all(requests, listed, terms, self.cover, self._cover_is_replaced)

    def cover_batch(self, requests: Requests) -> Any:
        """Serve requests that are known together, and return what was bought for all of them.

        The default method plans them jointly, which costs less than taking them in turn. Other methods, SDPs,
        oracles and advice at λ = 0 take them in turn. If any request is bad, nothing changes.
        """
        return self._loop.cover_batch(requests, {}, self.cover_all)

    def set_advice(self, advice: AdviceLike) -> None:
        """Replace the advice, or the forecast, for the requests still to come. `None` removes it."""
        self._loop.set_advice(advice)

    def result(self) -> Result:
        """Return everything that has been bought so far."""
        return self._loop.result()

    def guarantee(self) -> Guarantee:
        """Return the proved consistency and robustness at this solver's λ, for its requests so far.

        Robustness grows slowly with the number and the size of the requests.
        """
        return self._loop.guarantee()

    def save(self, path: FilePath) -> None:
        """Write a checkpoint, atomically. A run resumed from it is identical to an unbroken one."""
        write_bytes(path, to_bytes(self), through_links=True)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a checkpoint that `save` wrote. A damaged or newer one raises `InputError`."""
        return from_bytes(Path(path).read_bytes(), cls, path)

    def _state(self) -> State:
        """Return what a checkpoint holds. A user's cached properties are left to be worked out again."""
        state = self._loop.state(for_a_file=True)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                del state["extras"][name]
        return state

    def _restore(self, state: State) -> None:
        self._loop = RequestLoop.restored(state, self._BACKEND.blank(state), vars(self))

    def __getstate__(self) -> State:
        return self._state()

    def __setstate__(self, state: State) -> None:
        self._restore(state)


class BuyingSolver(OnlineSolver):
    """A solver that can buy whole things. Its requests may come with terms, such as a penalty."""

    __slots__ = ()
    _OPTIONS: Any = BuyingOptions
    _TERMS: Any = TermKeywords

    def _checked(self, terms: Mapping[str, Any], method: str) -> Mapping[str, Any]:
        check_keywords(self._TERMS, terms, method)
        return terms

    @lists_its_keywords
    def cover(self, request: Any, **terms: Unpack[TermKeywords]) -> Any:
        """Serve one request and return what was newly bought for it. With a `penalty` it may be declined.

        With `rounding=None` it returns how far each fraction rose.
        """
        return self._loop.cover(request, self._checked(terms, "cover"))

    @lists_its_keywords
    def cover_all(self, requests: Requests, **terms: Unpack[TermKeywords]) -> None:
        """Serve requests in order, as `cover` would. `penalty` is one number, or one for each request."""
        self._cover_all(requests, self._checked(terms, "cover_all"))

    @lists_its_keywords
    def cover_batch(self, requests: Requests, **terms: Unpack[TermKeywords]) -> Any:
        """Serve requests that are known together, and return what was bought for all of them.

        The default method plans them jointly, and others take them in turn. If any is bad, nothing changes,
        for which the solver's state is copied once.
        """
        return self._loop.cover_batch(requests, self._checked(terms, "cover_batch"), self.cover_all)

    def set_date(self, date: Date) -> Any:
        """Say when the next requests come. With `until`, the solver learns the pace of orders from this.

        The orders whose time is up by then are decided. Returns what was bought for them.
        """
        return self._loop.set_date(seconds_of(date, "the date"))

    def finish(self) -> Any:
        """Run the clock on to the last deadline, so that no order waits. Returns what was bought."""
        return self._loop.finish()

    def explain(self) -> None:
        """From now on, enter each request in the result's `explanations`, even with no forecast."""
        self._loop.explain()

    def result(self) -> Selection:
        """Return everything that has been bought so far."""
        return cast(Selection, self._loop.result())


def run_through(make: Callable[..., BuyingSolver], requests: Any, options: Mapping[str, Any]) -> Selection:
    """Make a solver with these options, have it serve all the requests, and return its result."""
    terms = terms_in_order(requests, options)
    solver = make(**{**options, **terms})
    solver.cover_all(requests, **terms)
    solver.finish()
    return solver.result()


def loop_of(solver: OnlineSolver) -> RequestLoop:
    """Return a solver's loop, for the project's own packages. It is no part of the public surface."""
    return solver._loop

"""Online non-metric facility location: clients arrive, and each is assigned to an open facility for good."""

from functools import partial
from typing import Any, Unpack, cast

from pdla_core import InputError
from pdla_core.arguments import AdviceLike, Requests, Values
from pdla_core.inputs.terms import TermKeywords
from pdla_core.online.options import RollOutOptions, lists_its_keywords
from pdla_core.online.solver import BuyingSolver, run_through

from .backend import FacilityBackend
from .result import FacilityResult


class OnlineFacilityLocation(BuyingSolver):
    """`online_facility_location`, one client at a time.

    >>> solver = OnlineFacilityLocation({"east": 2, "west": 9})
    >>> solver.cover({"east": 1, "west": 1}), solver.assignment(-1)
    (['east'], 'east')
    """

    __slots__ = ()
    _BACKEND = FacilityBackend
    _OPTIONS = RollOutOptions

    @lists_its_keywords
    def __init__(
        self, costs: Values, advice: AdviceLike = None, lam: float = 0.1, **options: Unpack[RollOutOptions]
    ) -> None:
        settings = self._read_options(options)
        self._start(FacilityBackend(costs, lam, settings), advice, settings)

    @lists_its_keywords
    def cover(self, request: Values, **terms: Unpack[TermKeywords]) -> Any:
        """Serve a client, given by its connection costs. Returns the facilities opened for it.

        With `rounding=None` it returns how far each facility's fraction rose.
        """
        return super().cover(request, **terms)

    def assignment(self, client: int) -> Any:
        """Return the facility of the client with this number, where −1 is the latest. None if declined."""
        backend = cast(FacilityBackend, self._loop.backend)
        count = len(backend.assigned)
        if not -count <= client < count:
            raise InputError(f"there is no client {client}: {count} have been assigned")
        site = backend.assigned[client]
        return None if site < 0 else backend.labels.name(site)

    def result(self) -> FacilityResult:
        """Return the open facilities and the assignments, as they are now."""
        return cast(FacilityResult, self._loop.result())


@lists_its_keywords
def online_facility_location(
    costs: Values,
    clients: Requests,
    advice: AdviceLike = None,
    lam: float = 0.1,
    **options: Unpack[RollOutOptions],
) -> FacilityResult:
    """Open facilities and assign each client to one when it arrives. Costs need not be a metric.

    The guarantees are those of `online_group_steiner` on a tree, with a client's facilities as its group.
    The default opens a facility once it would have saved the clients so far what it costs. A client takes
    time near linear in its links, and a matrix with a row for each client runs fastest.

    `costs` are the opening costs, as a sequence or a mapping. A client is a mapping from facility to
    connection cost, or a vector of them, where infinity means no connection. `advice` is on facilities.
    Those that are `built` are open from the start, and a client may be declined at its `penalty`.

    >>> clients = [{"depot": 0, "van": 1}] * 3
    >>> result = online_facility_location({"depot": 2, "van": 0}, clients, {"depot"})
    >>> result.cost, result.assignments
    (2.0, ['depot', 'depot', 'depot'])

    Reference: Alon, Awerbuch, Azar, Buchbinder and Naor, ACM Transactions on Algorithms 2006.
    """
    make = partial(OnlineFacilityLocation, costs, advice, lam)
    return cast(FacilityResult, run_through(make, clients, options))

"""Clients in any accepted form, as rows of links: the sites that each can reach, and at what cost."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from pdla_core import InfeasibleError, InputError
from pdla_core.arrays import Array
from pdla_core.inputs.checks import LARGEST, SMALLEST, amounts, cost_vector, show, vector
from pdla_core.inputs.frames import is_frame, is_series
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.requests import check_width, each_request, frame_values
from pdla_core.inputs.rows import BATCH, Rows
from pdla_core.inputs.servable import unservable
from pdla_core.inputs.terms import PLAIN, in_order_of, read_terms


def _unmasked(links: Any) -> Any:
    """A masked link is out of reach."""
    return np.ma.filled(links.astype(float), np.inf) if isinstance(links, np.ma.MaskedArray) else links


def each_client(clients: Any, facilities: Labels) -> Iterable[Any]:
    """A matrix or a list stays as it is."""
    if is_frame(clients):
        values, columns = frame_values(clients, facilities, "the clients")
        table = np.full((len(values), len(facilities)), np.inf)
        table[:, columns] = values
        return table
    clients = _unmasked(clients)
    if isinstance(clients, np.ndarray) and clients.ndim == 2 and clients.dtype != object:
        check_width(clients.shape, len(facilities), "the clients")
        return clients
    return clients if isinstance(clients, list) else each_request(clients, "clients")


def links_of(client: Any, facilities: Labels, place: str, unknown: list[Hashable] | None = None) -> Rows:
    """Return one row, which is empty if the client can reach no facility."""
    if sparse.issparse(client):
        raise InputError(f"{place}: in a sparse row a gap could be free or out of reach; pass a mapping")
    if is_series(client):
        client = dict(
            zip(facilities.names(facilities.placed(client.index, place)), client.tolist(), strict=True)
        )
    if isinstance(client, Mapping):
        options = facilities.find_all(list(client), place, "facility", unknown)
        given = [client[label] for label in facilities.names(options)]
    else:
        options = np.arange(len(facilities))
        given = vector(_unmasked(client), f"{place}: the client", len(facilities))

    def name(i: int) -> str:
        return f"{place}: the cost of connecting to {show(facilities.name(options[i]))}"

    costs = amounts(given, name, infinite=True)
    finite = costs < np.inf
    costs = cost_vector(np.where(finite, costs, 0.0), name)[finite]
    return Rows(np.array([0, len(costs)]), options[finite], costs)


@lru_cache(1)
def _all_sites(clients: int, sites: int) -> Array:
    return np.tile(np.arange(sites), clients)


def _at_once(clients: Any, sites: int) -> Rows | None:
    """None unless these are plain vectors with nothing wrong in them."""
    vectors = clients[:1] if type(clients) is np.ndarray else clients
    if not all(type(v) is np.ndarray and v.shape == (sites,) and v.dtype.kind in "iuf" for v in vectors):
        return None
    table = np.array(clients, dtype=float, order="C")
    least = table.min(initial=np.inf)
    most = table.max(initial=0.0)
    if not sites or not least >= 0 or (least < SMALLEST and ((table > 0) & (table < SMALLEST)).any()):
        return None
    if most <= LARGEST:
        return Rows(np.arange(len(table) + 1) * sites, _all_sites(*table.shape), table.ravel())
    finite = table < np.inf
    if not finite.any(axis=1).all() or table[finite].max() > LARGEST:
        return None
    return Rows(np.append(0, np.cumsum(finite.sum(axis=1))), np.nonzero(finite)[1].copy(), table[finite])


def _parts(clients: Any, facilities: Labels, first: int, unknown: Any) -> Iterator[Rows]:
    """A client may have no link."""

    def singly(part: Iterable[Any], start: int) -> Iterator[Rows]:
        for number, client in enumerate(part, first + start):
            yield links_of(client, facilities, f"request {number}", unknown)

    if not isinstance(clients, list | np.ndarray):
        yield from singly(clients, 0)
        return
    for start in range(0, len(clients), step := BATCH // max(len(facilities), 1) + 1):
        rows = _at_once(part := clients[start : start + step], len(facilities))
        yield from singly(part, start) if rows is None else [rows]


def with_penalty_var(rows: Rows, penalties: Array, penalty_var: int) -> Rows:
    """A client that may be declined gets a last link, at its penalty, to a site that is always open."""
    if not (optional := penalties < np.inf).any():
        return rows
    stops = rows.starts[1:][optional]
    starts = rows.starts + np.append(0, np.cumsum(optional))
    return Rows(
        starts, np.insert(rows.indices, stops, penalty_var), np.insert(rows.coefs, stops, penalties[optional])
    )


def _out_of_reach(parts: Iterator[Rows], first: int) -> list[int]:
    numbers: list[int] = []
    with suppress(InputError):
        for rows in parts:
            numbers += (first + np.flatnonzero(np.diff(rows.starts) == 0)).tolist()
            first += len(rows.starts) - 1
    return numbers


def read_clients(
    clients: Any,
    facilities: Labels,
    first: int,
    penalty: Any = np.inf,
    penalty_var: int = -1,
    unknown: Any = None,
) -> Iterator[Rows]:
    """Return the clients in parts, from request number `first` on.

    Those before a bad one come before its error.

    `penalty` is a number, or an array with one for each. With a list for `unknown` labels, a client may name
    them, and need reach no facility.
    """

    def waived(parts: Iterator[Rows]) -> Iterator[Rows]:
        done = 0
        for rows in parts:
            own = slice(done, done := done + len(rows.starts) - 1)
            yield with_penalty_var(
                rows,
                penalty[own] if np.ndim(penalty) else np.full(own.stop - own.start, penalty),
                penalty_var,
            )

    parts = waived(_parts(each_client(clients, facilities), facilities, first, unknown))
    for rows in parts:
        if unknown is None and not len(rows.indices):  # Such a client always comes alone.
            others = [] if isinstance(clients, Iterator) else _out_of_reach(parts, first + 1)
            error = InfeasibleError(f"request {first}: the client can reach no facility")
            raise unservable(error, [first, *others])
        first += len(rows.starts) - 1
        yield rows


def with_their_penalties(clients: Any, facilities: Labels, given: Any) -> tuple[Any, Any]:
    """Return the clients and their penalty, as `read_clients` takes them."""
    penalty = read_terms({"penalty": in_order_of(clients, given, "penalty")}).penalty
    if not np.ndim(penalty):
        return clients, penalty
    if not isinstance(clients := each_client(clients, facilities), list | np.ndarray):
        clients = list(clients)
    return clients, PLAIN.of(0, len(clients), penalty=penalty).penalty

"""The result of facility location, which also says where each client went."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdla_core import Selection
from pdla_core.arrays import Array
from pdla_core.inputs.labels import Labels


@dataclass(kw_only=True, repr=False, eq=False)
class FacilityResult(Selection):
    """`chosen` holds the open facilities. `cost` is their opening costs plus the connection costs.

    >>> from steiner_pdla import online_facility_location
    >>> online_facility_location({"east": 2}, [{"east": 1}]).assignments
    ['east']
    """

    assignments: list[Any]  # each client's facility, or None if it was declined; empty without rounding

    def _columns(self) -> dict[str, list[Any]]:
        columns = super()._columns()
        clients = Counter(self.assignments)
        return columns | ({"clients": [clients[site] for site in columns["label"]]} if self.integral else {})


def names_of_sites(facilities: Labels, assigned: Array) -> list[Any]:
    """Return the label of each client's facility. A client that was declined has −1, and gets None."""
    names = facilities.names(np.maximum(assigned, 0)) if len(facilities) else [None] * len(assigned)
    for client in np.flatnonzero(assigned < 0).tolist():
        names[client] = None
    return names

"""What the readers know of each problem. They go by this record, and never by a problem's name."""

from typing import NamedTuple

from pdla_core.inputs.terms import TermKeywords, Terms

from .requests import Clients, EdgeRequests, Requests
from .things import EdgesOfTrees, GraphEdges, GraphVertices, Things

# The fields of an instance that are keywords of its solver too, and those that all who buy whole things take.
OF_ROLL_OUTS = ("wait", "deadline", "max_loss", "until", "sales_curve")
TERMS = tuple(dict.fromkeys(("roots", "built", *Terms._fields, "at_risk", *OF_ROLL_OUTS)))
OF_WHOLE_THINGS = ("built", *(name for name in TermKeywords.__annotations__ if name != "deadline"), "at_risk")
OF_ORDERS = (*OF_WHOLE_THINGS, *OF_ROLL_OUTS)  # for the problems that have a planner


class Problem(NamedTuple):
    things: Things  # what is bought
    requests: Requests = Requests()
    terms: tuple[str, ...] = OF_WHOLE_THINGS  # those of TERMS that it takes
    facts: tuple[str, ...] = ()  # the instance's fields that the command reports
    if_empty: str | None = None  # why a file with no requests is a mistake
    rounds: bool = True  # whether its solver can buy whole things, and so takes `rounding` and `seed`
    pays_for_trips: bool = False  # whether a request pays to reach what serves it, even if it came before
    serves_places: bool = False  # whether what it buys serves points on a map, and so may be given as a map


PROBLEMS = {
    "vertex_cover": Problem(GraphVertices(), EdgeRequests(), terms=OF_ORDERS),
    "group_steiner": Problem(
        GraphEdges(),
        terms=("roots", *OF_ORDERS),
        facts=("root",),
        if_empty="there is a root but no groups; give them with --groups",
        serves_places=True,
    ),
    "steiner_forest": Problem(
        GraphEdges(), if_empty="there are no pairs; give them with --pairs", serves_places=True
    ),
    "multicast": Problem(EdgesOfTrees()),
    "set_cover": Problem(Things(), terms=(*OF_ORDERS, "times"), serves_places=True),
    "facility_location": Problem(
        Things(), Clients(), terms=OF_ORDERS, pays_for_trips=True, serves_places=True
    ),
    "covering_lp": Problem(Things(), terms=(), rounds=False),
    "covering_sdp": Problem(Things(), terms=(), rounds=False),
}

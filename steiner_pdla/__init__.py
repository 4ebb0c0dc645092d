"""Online group Steiner tree, Steiner forest, multicast and facility location, with advice."""

from pdla_core import __version__
from pdla_core.docstrings import add_sections

from .facilities.offline import offline_facility_location
from .facilities.online import OnlineFacilityLocation, online_facility_location
from .facilities.result import FacilityResult
from .forest.offline import offline_steiner_forest
from .forest.online import OnlineSteinerForest, online_steiner_forest
from .forest.plot import plot_steiner_forest
from .group_steiner import OnlineGroupSteiner, online_group_steiner
from .multicast.offline import offline_multicast
from .multicast.online import OnlineMulticast, online_multicast
from .offline.steiner import offline_group_steiner
from .plots import plot_facility_location, plot_group_steiner, plot_multicast

__all__ = [
    "FacilityResult",
    "OnlineFacilityLocation",
    "OnlineGroupSteiner",
    "OnlineMulticast",
    "OnlineSteinerForest",
    "__version__",
    "offline_facility_location",
    "offline_group_steiner",
    "offline_multicast",
    "offline_steiner_forest",
    "online_facility_location",
    "online_group_steiner",
    "online_multicast",
    "online_steiner_forest",
    "plot_facility_location",
    "plot_group_steiner",
    "plot_multicast",
    "plot_steiner_forest",
]

add_sections(globals())

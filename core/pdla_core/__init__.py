"""Online covering with advice: the engines, their results and errors, and offline optima."""

from .docstrings import add_sections
from .driver.contract import CoveringProblem
from .driver.solver import OnlineCovering
from .errors import InfeasibleError, InputError
from .explanation import Explanation
from .inputs.forecast import Forecast, Premises
from .lp.duals import Dual
from .lp.online import OnlineCoveringLP, online_covering_lp
from .offline.lp import offline_covering_lp
from .online.bounds import Guarantee
from .results import Result, Selection, VectorResult
from .sdp.matrices import LowRank
from .sdp.offline import offline_covering_sdp
from .sdp.online import OnlineCoveringSDP, online_covering_sdp
from .switching import OnlineAlgorithm, OnlineSwitching
from .traces import Step, Trace

__version__ = "0.5.0"

__all__ = [
    "CoveringProblem",
    "Dual",
    "Explanation",
    "Forecast",
    "Guarantee",
    "InfeasibleError",
    "InputError",
    "LowRank",
    "OnlineAlgorithm",
    "OnlineCovering",
    "OnlineCoveringLP",
    "OnlineCoveringSDP",
    "OnlineSwitching",
    "Premises",
    "Result",
    "Selection",
    "Step",
    "Trace",
    "VectorResult",
    "__version__",
    "offline_covering_lp",
    "offline_covering_sdp",
    "online_covering_lp",
    "online_covering_sdp",
]

add_sections(globals())

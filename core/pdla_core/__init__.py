"""Online covering with advice: the engines, their results and errors, and offline optima."""

from .errors import InfeasibleError, InputError
from .lp import OnlineCoveringLP, online_covering_lp
from .offline import offline_covering_lp
from .results import Result, Selection, VectorResult

__all__ = [
    "InfeasibleError",
    "InputError",
    "OnlineCoveringLP",
    "Result",
    "Selection",
    "VectorResult",
    "offline_covering_lp",
    "online_covering_lp",
]

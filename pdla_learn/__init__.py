"""From history to decisions, for every problem: solve an `Instance`, learn advice, choose λ."""

from pdla_core import __version__

from .learning import learn_advice
from .problems import optimum, solve
from .tuning import Tuning, tune_lam

__all__ = ["Tuning", "__version__", "learn_advice", "optimum", "solve", "tune_lam"]

"""From history to decisions, for every problem: solve an `Instance`, learn advice, choose λ."""

from .learning import learn_advice
from .problems import optimum, solve
from .tuning import Tuning, tune_lam

__all__ = ["Tuning", "learn_advice", "optimum", "solve", "tune_lam"]

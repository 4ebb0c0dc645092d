"""From history to decisions, for every problem: solve an `Instance`, learn advice, choose λ, backtest."""

from pdla_core import __version__

from .backtesting import Backtest, backtest
from .learning import learn_advice
from .problems import optimum, solve
from .tuning import Tuning, tune_lam

__all__ = ["Backtest", "Tuning", "__version__", "backtest", "learn_advice", "optimum", "solve", "tune_lam"]

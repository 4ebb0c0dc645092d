"""For every problem: solve an `Instance`, learn advice, choose λ, look back and ahead."""

from pdla_core import __version__
from pdla_core.docstrings import add_sections

from .backtesting import Backtest, backtest
from .docstrings import TEXTS
from .learning import learn_advice
from .problems import optimum, solve
from .scenarios import Scenario, Simulation
from .simulation import simulate
from .tuning import Tuning, tune_lam

__all__ = [
    "Backtest",
    "Scenario",
    "Simulation",
    "Tuning",
    "__version__",
    "backtest",
    "learn_advice",
    "optimum",
    "simulate",
    "solve",
    "tune_lam",
]

add_sections(globals(), TEXTS)

"""The solver's options where neither the command line nor a stream's state gives them."""

from typing import Any

DEFAULTS: dict[str, Any] = {"lam": 0.1, "method": "adaptive", "rounding": "guarded", "seed": 0}

"""The solver's options where neither the command line nor a stream's state gives them."""

from typing import Any

from pdla_core.online.options import BuyingOptions, with_defaults

_USUAL = with_defaults(BuyingOptions, {}, "pdla")
DEFAULTS: dict[str, Any] = {"lam": 0.1} | {name: _USUAL[name] for name in ("method", "rounding", "seed")}

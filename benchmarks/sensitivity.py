"""What moving each fitted constant would do. `python benchmarks/sensitivity.py NAME...` tries only those.

Each is lowered and raised by a quarter, in a process of its own, and the table has the cost over today's. One
that a kernel reads is compiled afresh, which takes a minute or two, so the whole table takes over an hour.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FACTORS = (0.75, 1.25)
CHANCES = ("count_is_right", "foreseen_quantile", "usual_gap")  # Of these, what is missing to 1 is moved.


def moved(name, value, factor):
    if isinstance(value, tuple):
        parts = [moved(name, part, factor) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    return 1 - (1 - value) / factor if name in CHANCES or "trust" in name else value * factor


def fitted_module():
    """Without the rest of the package, which reads the constants as it is imported."""
    spec = importlib.util.spec_from_file_location("pdla_core.fitted", ROOT / "core/pdla_core/fitted.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def costs():
    """The total of each kind of work, with no advice, good advice, junk, and forecasts with penalties."""
    from copy import copy

    import numpy as np

    import networks
    import towns
    import workloads
    from pdla_core import Forecast, Premises
    from pdla_datasets import topohub_network
    from pdla_datasets.instance import with_requests
    from pdla_datasets.problems.things import held
    from pdla_learn import solve

    found = {}
    cases = {"Rows": workloads.matrices(2), "Sets": workloads.orlib()[:3], "Trees": workloads.trees(3)}
    cases["Vertices"] = [
        networks.monitors_on(topohub_network(networks.BACKBONES[0]), seed) for seed in range(3)
    ]
    for name, some in cases.items():
        options = {} if name == "Rows" else {"seed": 0}
        found[name] = sum(
            solve(case.instance, advice, **options).cost for case in some for advice in case.advice.values()
        )
    for name, pose in (
        ("Streets", towns.as_tree),
        ("Sites", towns.as_sites),
        ("Depots", towns.as_facilities),
    ):
        whole, rng = pose("witten", 0), np.random.default_rng(0)
        premises = list(held(whole, "requests"))
        orders = with_requests(whole, [premises[i] for i in rng.permutation(len(premises))[::3]])
        plain, optional = solve(orders, Forecast(premises, len(orders.requests))), copy(orders)
        optional.penalty, optional.dates = (
            1.3 * plain.cost / plain.requests,
            np.sort(rng.random(plain.requests)),
        )
        advisers = (None, plain.as_advice(), Premises(premises, 0.2, until=1.0))
        found[name] = plain.cost + sum(solve(optional, advice).cost for advice in advisers)
    return found


def costs_with(name, factor):
    kernels = [*ROOT.glob("core/**/*_kernel.py"), *ROOT.glob("s*_pdla/**/*_kernel.py")]
    with tempfile.TemporaryDirectory() as folder:
        is_compiled = any(f"FITTED.{name}" in path.read_text() for path in kernels)
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if is_compiled else {})
        command = [sys.executable, __file__, "--with", name, str(factor)]
        return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main(names):
    usual = costs_with("on_rows", 1)
    print(f"| Constant | Times | {' | '.join(usual)} |\n|{'---|' * (2 + len(usual))}")
    for name in names or fitted_module().FITTED._fields:
        for factor in FACTORS:
            ratios = (f"{cost / usual[work]:.3f}" for work, cost in costs_with(name, factor).items())
            print(f"| `{name}` | {factor} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--with"]:
        sys.modules["pdla_core.fitted"] = fitted = fitted_module()
        name, factor = sys.argv[2], float(sys.argv[3])
        fitted.FITTED = fitted.FITTED._replace(**{name: moved(name, getattr(fitted.FITTED, name), factor)})
        print(json.dumps(costs()))
    else:
        main(sys.argv[1:])

"""The answers of every problem, method and option on seeded instances. A change of behaviour shows as a diff.

After a change that is meant, `python tests/answers.py` writes `tests/stored/answers.txt` again. Its numbers
have nine digits, so that they hold on any machine. To hold a redesign to every bit, compare what
`python tests/answers.py --exact` prints before it and after.
"""

import hashlib
import sys
import warnings
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np

import planners
from pdla_core import Forecast, Premises
from pdla_core.inputs.options import METHODS
from pdla_learn import solve
from pdla_learn.problems import solver_for
from samples import FRACTIONAL, WITH_FOREST, junk, sample
from steiner_pdla import OnlineGroupSteiner

RECORD = Path(__file__).parent / "stored" / "answers.txt"
ROUNDINGS = ("guarded", "randomized", None)


def plain_runs(kind, method):
    """With no advice, good advice and junk; in turn, in batches, and with advice that changes."""
    for seed, rounding in product(range(3), [None] if kind in FRACTIONAL else ROUNDINGS):
        instance = sample(kind, seed)
        options = {"method": method} | ({} if kind in FRACTIONAL else {"rounding": rounding})
        advisers = [None, solve(instance, method="greedy"), junk(instance, seed)]
        for advice in advisers + ([advisers[1:]] if method in ("adaptive", "direct") else []):
            yield solve(instance, advice, **options)
        solver = solver_for(instance, advisers[2], 0.5, **options)
        solver.cover_batch(instance.requests[:3])
        solver.set_advice(advisers[1])
        solver.cover_all(instance.requests[3:])
        yield solver.result()


def runs_with_terms(kind, method):
    """With what is built, roots, penalties, times, forecasts and a sum at risk."""
    for seed, rounding in product(range(4), ROUNDINGS):
        made, options = planners.plan(kind, seed, 12), {"method": method, "rounding": rounding}
        advisers = [None, made.online(method="greedy")]
        if kind != "multicast":
            advisers += [Forecast(made.requests, 12), Premises(made.requests, 0.6, 4)]
            options["at_risk"] = seed % 2
        for advice in advisers:
            yield made.online(advice, **options)
        solver = made.solver(advisers[-1], **options)
        for part in (slice(0, 5), slice(5, None)):
            solver.cover_batch(made.requests[part], **made.terms_of(part))
        yield solver.result()


def runs_on_a_grid(side, method):
    """Large enough for shortcuts, and for plans to be made again."""
    rng, grid = np.random.default_rng(side), nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    costs, homes = rng.lognormal(size=len(grid.edges)), rng.permutation(len(grid))[:150, None].tolist()
    for advice, penalty in ((None, None), (Forecast(homes, 60), None), (Premises(homes, 0.4), side / 6)):
        solver = OnlineGroupSteiner(grid, advice, root=0, weight=costs, method=method, penalty=penalty)
        solver.cover_all(homes[:60])
        yield solver.result()


def _digest(results, spell):
    digest, total = hashlib.sha256(), 0.0
    for result in results:
        bought = result.as_advice()
        numbers = [result.cost, result.lower_bound, *result.cost_history, *bought.values()]
        facts = [getattr(result, name, None) for name in ("declined", "assignments", "advice_covered")]
        reasons = [each.reason for each in getattr(result, "explanations", ())]
        digest.update(repr([list(map(spell, numbers)), list(bought), facts, reasons]).encode())
        total += result.cost
    return f"{total:.6g} {digest.hexdigest()[:10]}"


def answers(exact=False):
    """SDPs depend on the machine's LAPACK, and so are only among the exact answers."""
    spell = (lambda value: float(value).hex()) if exact else "{:.9g}".format
    work = [(plain_runs, kind, METHODS) for kind in WITH_FOREST if exact or "sdp" not in kind]
    work += [(runs_with_terms, kind, METHODS) for kind in planners.KINDS]
    work += [(runs_on_a_grid, side, ("adaptive", "direct")) for side in (30, 110)]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [
            f"{runs.__name__} {kind} {method} => {_digest(runs(kind, method), spell)}"
            for runs, kind, methods in work
            for method in methods
        ]


if __name__ == "__main__":
    if "--exact" in sys.argv:
        print("\n".join(answers(exact=True)))
    else:
        RECORD.write_text("".join(f"{line}\n" for line in answers()))

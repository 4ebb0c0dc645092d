"""The rules that `adaptive` rehearses: which there are, and their arrays."""

from typing import NamedTuple, Self

import numpy as np

from pdla_core.jit import Array, untouched

from .covering import Engine, enlarged
from .fields import State, columns, filled, scalars, stored_as
from .ledger import enlarged_ledger, ledger_state, new_ledger, restored_ledger
from .ledger_kernel import FRACTIONAL
from .rehearsal_kernel import (
    AS_DIRECT,
    AS_FOLLOW,
    AS_GREEDY,
    BY_COST,
    BY_DUAL,
    FOLLOW_FRACTIONS,
    REAL,
    RECORD,
    ROLES,
    SHADOW,
    SIGHT,
    TALLY,
    Priors,
    RehearsalArrays,
)

TRUSTS = (0.5, 0.8, 0.97)

TOTALS = stored_as("ruled", "purchases", "rounds")
SHADOWS = stored_as("adviser", "trust", "cost", "start")
RECORDS = stored_as("hits", "exposure")
SIGHTS = stored_as("times", "exposed")


class Repertoire(NamedTuple):
    """What suits a kind of problem. The priors were chosen by measurement, and no bound depends on them."""

    priors: Priors
    bases: tuple[int, ...] = (BY_COST, BY_DUAL)  # the prices that rules start from
    discounts: bool = True  # whether advisers bring rules, and not just `follow`
    rounds_follow: bool = False  # whether the method `follow` buys fractions first, and rounds them
    sees_requests: bool = True  # If requests do not list their variables, all advice is exposed at once.


ON_ROWS = Repertoire(Priors(advice=20, reach=8, dual=-0.3), discounts=False)
ON_DEMANDS = Repertoire(Priors(advice=20, reach=10, direct=0.3), (BY_COST,), discounts=False)
ON_SETS = Repertoire(Priors(advice=10, reach=4, direct=0.6), rounds_follow=True)
ON_VERTICES = Repertoire(Priors(advice=10, reach=3, direct=0.2, dual=0.2), rounds_follow=True)
ON_TREES = Repertoire(Priors(advice=20, reach=4, direct=0.6, direct_trust=1.15, dual=0.1))
ON_GRAPHS = Repertoire(Priors(advice=15, reach=8, direct=0.02, grace=1), (BY_COST,), sees_requests=False)


class Rehearsal:
    """With no `repertoire` it is idle, and the engine's own method decides."""

    def __init__(self, repertoire: Repertoire | None = None, size: int = 0, whole: bool = False) -> None:
        self.repertoire = repertoire
        roles = (
            [] if repertoire is None else [REAL, AS_DIRECT, AS_GREEDY, *(set(repertoire.bases) - {BY_COST})]
        )
        tally, shadow = np.zeros(1, TALLY), np.zeros(len(roles), SHADOW)
        shadow["role"], shadow["adviser"] = roles, -1
        for name, prior in repertoire.priors._asdict().items() if repertoire else ():
            tally[name] = prior
        ledger = new_ledger(size if whole else 0, "guarded" if whole else None, 0)
        level, sight = untouched((size, len(roles))), untouched(size, SIGHT)
        self.arrays = RehearsalArrays(tally, shadow, level, sight, np.zeros(0, RECORD), ledger)

    def __bool__(self) -> bool:
        return self.repertoire is not None

    @property
    def whole(self) -> bool:
        return bool(self.arrays.ledger.books["rounding"].item() != FRACTIONAL)

    @property
    def cost(self) -> float:
        return float(self.arrays.shadow["cost"][REAL])

    @property
    def x(self) -> Array:
        """The real solution. It may have spare entries at its end."""
        return self.arrays.level[:, REAL]

    def set_advice(self, engine: Engine) -> None:
        """Give the engine's new advisers their rules.

        All rules start again from the real solution, and keep only how far behind the best they were. The
        references `direct` and `greedy` run on, so that the guard holds over the whole run.
        """
        if self.repertoire is None:
            return
        old, lam = self.arrays, engine["lam"]
        advice = engine.advice[:, : engine.advice.shape[1] if lam < 1 else 0]
        plain = old.shadow[old.shadow["adviser"] < 0]
        scores = plain["cost"] - plain["start"]
        lag = dict(zip(plain["role"].tolist(), scores - scores[AS_DIRECT:].min(), strict=True))
        rules = [(role, -1, 0.0) for role in lag]
        if engine["requests"] and BY_COST not in lag:  # Until now `greedy` has stood for this rule.
            rules, lag[BY_COST] = [*rules, (BY_COST, -1, 0.0)], lag[AS_GREEDY]
        follows = (FOLLOW_FRACTIONS, AS_FOLLOW)[not self.repertoire.rounds_follow :]
        most = 1 - lam * lam
        for k in range(advice.shape[1]):
            rules += [(role, k, most) for role in follows]
            trusts = sorted({min(trust, most) for trust in TRUSTS if self.repertoire.discounts})
            rules += [(role, k, trust) for role in self.repertoire.bases for trust in trusts]
        shadow, record = np.zeros(len(rules), SHADOW), np.zeros(advice.shape[1], RECORD)
        shadow["role"], shadow["adviser"], shadow["trust"] = zip(*rules, strict=True)
        shadow["cost"] = self.carried(old.shadow["cost"], len(rules))
        shadow["start"] = shadow["cost"] - [lag[role] if k < 0 else 0.0 for role, k, _ in rules]
        if not self.repertoire.sees_requests:
            wanted = np.maximum(advice - self.x[: len(advice), None], 0.0)
            record["exposure"] = (engine.column("cost")[:, None] * wanted).sum(axis=0)
        old.sight["exposed"] = old.tally["purchases"] = old.tally["rounds"] = 0
        self.arrays = old._replace(shadow=shadow, level=self.carried(old.level, len(rules)), record=record)

    @staticmethod
    def carried(table: Array, count: int) -> Array:
        """A table with a column for each shadow, as it stands after `set_advice`."""
        places = np.arange(count)
        return np.ascontiguousarray(table[..., np.where(places <= AS_GREEDY, places, REAL)])

    def assign(self, indices: Array) -> None:
        """Make room for new variables, as `Engine.assign` does. What old ones there cost stays paid."""
        if self:
            old, size = self.arrays, int(indices.max()) + 1
            ledger = enlarged_ledger(old.ledger, size) if self.whole else old.ledger
            self.arrays = old._replace(
                level=enlarged(old.level, size), sight=enlarged(old.sight, size), ledger=ledger
            )
            self.arrays.level[indices] = self.arrays.sight[indices] = 0

    def rewrite(self, x: Array, cost: float) -> None:
        """Make this the real solution, whatever the rules chose."""
        self.x[: len(x)], self.arrays.shadow["cost"][REAL] = x, cost
        self.arrays.tally["ruled"] = min(self.arrays.tally["ruled"].item(), cost)

    def state(self, size: int) -> State | None:
        tally, shadow, level, sight, record, ledger = self.arrays
        if not self:
            return None
        return {
            "totals": scalars(tally, TOTALS),
            "shadows": columns(shadow, SHADOWS) | {"role": [ROLES[role] for role in shadow["role"]]},
            "levels": level[:size].copy(),
            "sights": columns(sight[:size], SIGHTS),
            "advisers": columns(record, RECORDS),
            "ledger": ledger_state(ledger),
        }

    @classmethod
    def restored(cls, repertoire: Repertoire, state: State | None) -> Self:
        if state is None:
            return cls()
        rehearsal, shadow = cls(repertoire), filled(SHADOW, SHADOWS, state["shadows"])
        shadow["role"] = list(map(ROLES.index, state["shadows"]["role"]))
        for name, field in TOTALS.items():
            rehearsal.arrays.tally[field] = state["totals"][name]
        rehearsal.arrays = RehearsalArrays(
            rehearsal.arrays.tally,
            shadow,
            np.array(state["levels"], order="C"),
            filled(SIGHT, SIGHTS, state["sights"]),
            filled(RECORD, RECORDS, state["advisers"]),
            restored_ledger(state["ledger"], len(state["levels"])),
        )
        return rehearsal

    def snapshot(self) -> RehearsalArrays:
        """A copy to assign back to `arrays` if a fractional request fails half way."""
        tally, shadow, level, sight, record, ledger = self.arrays
        return RehearsalArrays(tally.copy(), shadow.copy(), level.copy(), sight.copy(), record.copy(), ledger)

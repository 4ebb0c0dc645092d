"""The shadows that `adaptive` rehearses: which there are, and their arrays."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from pdla_core.jit import Array, untouched

from .covering import Engine, enlarged
from .fields import State, columns, filled, scalars, stored_as
from .ledger import enlarged_ledger, ledger_state, new_ledger, restored_ledger
from .ledger_kernel import FRACTIONAL
from .outlook import Expectation, Outlook
from .rehearsal_kernel import RECORD, SHADOW, SIGHT, TALLY, Priors, RehearsalArrays
from .rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, FIRST_RULE, FOLLOW_FRACTIONS, REAL, Rulebook
from .rules_kernel import RULES

TOTALS = stored_as("ruled", "at_risk", "purchases", "rounds", "optional")
SHADOWS = stored_as("adviser", "trust", "cost", "start", "shared")
RECORDS = stored_as("hits", "exposure", "count", "radius", "soundness")
SIGHTS = stored_as("times", "exposed")
NO_PROPOSAL = np.empty(0, np.int64)


class Repertoire(NamedTuple):
    """What suits a kind of problem. The priors were chosen by measurement, and no bound depends on them."""

    kind: str  # as the rules name it
    priors: Priors
    trusts: tuple[float, ...] = (0.5, 0.8, 0.97)  # of the rules that an adviser brings
    for_forecasts: tuple[str, float] = ("by_forecast", 0.5)  # the rule that a forecast brings, and its trust
    rounds_follow: bool = False  # whether the method `follow` buys fractions first, and rounds them
    sees_requests: bool = True  # If requests do not list their variables, all advice is exposed at once.
    rules: Rulebook = RULES

    def own_rules(self) -> list[int]:
        """The roles of the rules that run with no advice."""
        return [role for role, rule in enumerate(self.rules, FIRST_RULE) if self.kind in rule.priors]

    def rules_of(self, is_forecast: bool, most: float) -> list[tuple[int, float]]:
        """The role and the trust of each shadow that an adviser brings."""
        follows = [(role, most) for role in (FOLLOW_FRACTIONS, AS_FOLLOW)[not self.rounds_follow :]]
        if is_forecast:
            name, trust = self.for_forecasts
            return [*follows, (self.rules.roles.index(name), min(trust, most))]
        advised = [
            role
            for role, rule in enumerate(self.rules, FIRST_RULE)
            if rule.takes_advice and (self.kind in rule.priors or not rule.priors)
        ]
        return follows + [(r, t) for r in advised for t in sorted({min(t, most) for t in self.trusts})]

    def shadows(self, roles: Sequence[int]) -> Array:
        shadow = np.zeros(len(roles), SHADOW)
        shadow["role"], shadow["adviser"] = roles, -1
        priors = [0.0] * FIRST_RULE + [rule.priors.get(self.kind, 0.0) for rule in self.rules]
        shadow["prior"] = [priors[role] for role in roles]
        return shadow


ON_ROWS = Repertoire("rows", Priors(advice=20, reach=8, forecast=3), trusts=())
ON_DEMANDS = Repertoire("demands", Priors(advice=20, reach=10, direct=-0.6), trusts=())
DIRECT_IF_APART = 2.0  # in place of that prior, for matrices that share no row, as in max-cut
ON_SETS = Repertoire("sets", Priors(advice=10, reach=4, direct=0.6, forecast=6), rounds_follow=True)
ON_VERTICES = Repertoire(
    "vertices",
    Priors(advice=10, reach=3, direct=0.2, forecast=1.5),
    for_forecasts=("by_forecast_and_dual", 0.0),
    rounds_follow=True,
)
ON_TREES = Repertoire(
    "trees",
    Priors(advice=20, reach=4, direct=0.6, direct_trust=1.15, forecast=1.3),
    for_forecasts=("by_cost", 0.7),
)
ON_GRAPHS = Repertoire(
    "graphs",
    Priors(advice=15, reach=8, direct=0.02, forecast=1.3, grace=1),
    for_forecasts=("by_cost", 0.7),
    sees_requests=False,
)
WITH_PRIZES = ON_GRAPHS._replace(  # once a request has had a penalty
    kind="prizes", priors=ON_GRAPHS.priors._replace(advice=40, forecast=20, plan_reach=20)
)


class Rehearsal:
    """With no `repertoire` it is idle, and the engine's own method decides."""

    def __init__(
        self, repertoire: Repertoire | None = None, size: int = 0, whole: bool = False, seed: int = 0
    ) -> None:
        self.repertoire, self.outlook = repertoire, Outlook()
        tally, shadow = np.zeros(1, TALLY), np.zeros(0, SHADOW)
        if repertoire is not None:
            shadow = repertoire.shadows([REAL, AS_DIRECT, AS_GREEDY, *repertoire.own_rules()])
            for name, prior in repertoire.priors._asdict().items():
                tally[name] = prior
        ledger = new_ledger(size if whole else 0, "guarded" if whole else None, seed)
        level, sight = untouched((size, len(shadow))), untouched(size, SIGHT)
        record = np.zeros(0, RECORD)
        self.arrays = RehearsalArrays(
            tally, shadow, level, sight, record, ledger, self.outlook.arrays, NO_PROPOSAL
        )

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

    def set_advice(self, engine: Engine, expected: Sequence[Expectation | None]) -> None:
        """Give the engine's new advisers their rules. Those that are forecasts have an expectation.

        All rules start again from the real solution, and keep only how far behind the best they were. The
        references `direct` and `greedy` run on, so that the guard holds over the whole run.
        """
        if (repertoire := self.repertoire) is None:
            return
        old, most = self.arrays, 1 - engine["lam"] ** 2
        expected = expected if most > 0 else []
        plain = old.shadow[old.shadow["adviser"] < 0]
        scores = plain["cost"] - plain["start"]
        lag = dict(zip(plain["role"].tolist(), scores - scores[AS_DIRECT:].min(), strict=True))
        # Until now `greedy` has stood for the first rule, which is to buy the cheapest.
        for role in repertoire.own_rules() + [FIRST_RULE] * bool(engine["requests"]):
            lag.setdefault(role, lag[AS_GREEDY])
        rules = [(role, -1, 0.0) for role in lag]
        record = np.zeros(len(expected), RECORD)
        record["soundness"] = 1.0
        for k, forecast in enumerate(expected):
            rules += [(role, k, trust) for role, trust in repertoire.rules_of(forecast is not None, most)]
            if forecast is not None:
                record["count"][k], record["radius"][k] = forecast.requests, forecast.radius
        roles, advisers, trusts = zip(*rules, strict=True)
        shadow = repertoire.shadows(roles)
        shadow["adviser"], shadow["trust"] = advisers, trusts
        shadow["cost"] = self.carried(old.shadow["cost"], len(rules))
        shadow["shared"][: AS_GREEDY + 1] = old.shadow["shared"][: AS_GREEDY + 1]
        shadow["start"] = shadow["cost"] - [lag[role] if k < 0 else 0.0 for role, k, _ in rules]
        real = self.x[: engine["size"]]
        if not repertoire.sees_requests:
            wanted = np.maximum(engine.advice[:, : len(expected)] - real[:, None], 0.0)
            record["exposure"] = (engine.column("cost")[:, None] * wanted).sum(axis=0)
        old.sight["exposed"] = old.tally["purchases"] = old.tally["rounds"] = 0
        self.outlook = Outlook.of(expected, engine.column("cost"), real, most)
        level = self.carried(old.level, len(rules))
        self.arrays = old._replace(shadow=shadow, level=level, record=record, outlook=self.outlook.arrays)

    @staticmethod
    def carried(table: Array, count: int) -> Array:
        """A table with a column for each shadow, as it stands after `set_advice`."""
        places = np.arange(count)
        return np.ascontiguousarray(table[..., np.where(places <= AS_GREEDY, places, REAL)])

    def make_room(self, size: int) -> None:
        if self:
            old = self.arrays
            self.outlook.make_room(size)
            self.arrays = old._replace(
                level=enlarged(old.level, size),
                sight=enlarged(old.sight, size),
                ledger=enlarged_ledger(old.ledger, size) if self.whole else old.ledger,
                outlook=self.outlook.arrays,
            )

    def widen(self, repertoire: Repertoire) -> Array:
        """Add its other rules, which until now would have done as `greedy`. Returns each column's source."""
        old, self.repertoire = self.arrays, repertoire
        new = repertoire.shadows([role for role in repertoire.own_rules() if role not in old.shadow["role"]])
        old.tally[list(Priors._fields)] = tuple(repertoire.priors)
        new["cost"], new["start"] = old.shadow[["cost", "start"]][AS_GREEDY].item()
        sources = np.append(np.arange(len(old.shadow)), np.full(len(new), AS_GREEDY))
        level = np.ascontiguousarray(old.level[:, sources])
        self.arrays = old._replace(shadow=np.append(old.shadow, new), level=level)
        return sources

    def rewrite(self, x: Array, cost: float) -> None:
        """Make this the real solution, whatever the rules chose."""
        self.x[: len(x)], self.arrays.shadow["cost"][REAL] = x, cost
        self.arrays.tally["ruled"] = min(self.arrays.tally["ruled"].item(), cost)
        self.arrays.shadow["shared"] = 0.0

    def propose(self, variables: Array = NO_PROPOSAL) -> None:
        """Have the next request served by these, if the guard admits them. With none, the leader decides."""
        self.arrays = self.arrays._replace(proposal=variables)

    def state(self, size: int) -> State | None:
        tally, shadow, level, sight, record, ledger, *_ = self.arrays
        if self.repertoire is None:
            return None
        names = self.repertoire.rules.roles
        return {
            "totals": scalars(tally, TOTALS),
            "shadows": columns(shadow, SHADOWS) | {"role": [names[role] for role in shadow["role"]]},
            "levels": level[:size].copy(),
            "sights": columns(sight[:size], SIGHTS),
            "advisers": columns(record, RECORDS),
            "ledger": ledger_state(ledger),
            "outlook": self.outlook.state(size),
        }

    @classmethod
    def restored(cls, repertoire: Repertoire, state: State | None) -> Self:
        if state is None:
            return cls()
        rehearsal = cls(repertoire)
        shadow = repertoire.shadows(list(map(repertoire.rules.roles.index, state["shadows"]["role"])))
        for name, field in SHADOWS.items():
            shadow[field] = state["shadows"][name]
        for name, field in TOTALS.items():
            rehearsal.arrays.tally[field] = state["totals"][name]
        rehearsal.outlook = Outlook.restored(state["outlook"])
        rehearsal.arrays = RehearsalArrays(
            rehearsal.arrays.tally,
            shadow,
            np.array(state["levels"], order="C"),
            filled(SIGHT, SIGHTS, state["sights"]),
            filled(RECORD, RECORDS, state["advisers"]),
            restored_ledger(state["ledger"], len(state["levels"])),
            rehearsal.outlook.arrays,
            NO_PROPOSAL,
        )
        return rehearsal

    def snapshot(self) -> RehearsalArrays:
        """A copy to assign back to `arrays` if a row from an oracle fails half way."""
        changing = ("tally", "shadow", "level", "sight", "record")
        return self.arrays._replace(**{name: getattr(self.arrays, name).copy() for name in changing})

"""The experts that `adaptive` runs: which there are, and their arrays.

An adviser brings `follow`, and copies of some rules that multiply a price by 1 − k·x′, where k ≤ 1 − λ².
`leader_kernel` says which expert leads.

A forecast brings one rule in place of those copies. Its plan x′ and its rule go by the problem:

- Sets and vertices: how often greedy buys each, over 16 scenarios. A request pays only its share of a set's
  cost, beside the expected requests that nothing held covers.
- Groups: how often each edge is used, over up to 64 scenarios. The rule buys the shortest discounted path.
- Facilities: the best sites for the expected clients. One opens when past and expected savings pay for it.

On paths the real solution buys what the leader would, given what is really held. On rows it rises towards the
leader's own values, cheapest first. For SDPs it rises evenly, and the prior fades by demands.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from pdla_core.arrays import Array
from pdla_core.fitted import FITTED, Priors
from pdla_core.jit import untouched

from .covering import Engine, enlarged
from .expected import Expectation, ExpectedRequests
from .fields import State, columns, filled, scalars, stored_as
from .ledger import enlarged_ledger, ledger_state, new_ledger, restored_ledger
from .ledger_kernel import FRACTIONAL
from .portfolio_kernel import EXPERT, OCCURRENCE, RECORD, TALLY, PortfolioArrays
from .rulebook_kernel import AS_DIRECT, AS_FOLLOW, AS_GREEDY, FIRST_RULE, FOLLOW_FRACTIONS, REAL, Rulebook
from .rules_kernel import RULES

TOTALS = stored_as("ruled", "at_risk", "purchases", "rounds", "optional")
EXPERTS = stored_as("adviser", "trust", "cost", "start", "shared", "savings", "noted")
RECORDS = stored_as(
    "hits", "exposure", "count", "radius", "soundness", "judged", "spare", "stray", "size", "used"
)
OCCURRENCES = stored_as("times", "exposed")


class PortfolioSettings(NamedTuple):
    """Which experts suit a kind of problem."""

    kind: str  # as the rules name it
    priors: Priors
    trusts: tuple[float, ...] = FITTED.trusts  # of the rules that an adviser brings
    for_forecasts: tuple[str, float] = ("by_forecast", FITTED.forecast_trust)  # a rule, and its trust
    rounds_follow: bool = False  # whether the method `follow` buys fractions first, and rounds them
    sees_requests: bool = True  # If requests do not list their variables, all advice is exposed at once.
    rules: Rulebook = RULES

    def own_rules(self) -> list[int]:
        """Return the roles of the rules that run with no advice."""
        return [role for role, rule in enumerate(self.rules, FIRST_RULE) if self.kind in rule.priors]

    def rules_of(self, is_forecast: bool, most: float) -> list[tuple[int, float]]:
        """Return the role and the trust of each expert that an adviser brings."""
        roles = [FOLLOW_FRACTIONS, AS_FOLLOW] if self.rounds_follow else [AS_FOLLOW]
        follows = [(role, most) for role in roles]
        if is_forecast:
            name, trust = self.for_forecasts
            return [*follows, (self.rules.roles.index(name), min(trust, most))]
        advised = [
            role
            for role, rule in enumerate(self.rules, FIRST_RULE)
            if rule.takes_advice and (self.kind in rule.priors or not rule.priors)
        ]
        return follows + [(r, t) for r in advised for t in sorted({min(t, most) for t in self.trusts})]

    def experts(self, roles: Sequence[int]) -> Array:
        """Return a record for each of these roles, with its prior and no adviser."""
        expert = np.zeros(len(roles), EXPERT)
        expert["role"] = roles
        expert["adviser"] = -1
        priors = [0.0] * FIRST_RULE + [rule.priors.get(self.kind, 0.0) for rule in self.rules]
        expert["prior"] = [priors[role] for role in roles]
        return expert


ON_ROWS = PortfolioSettings("rows", FITTED.on_rows, trusts=())
ON_DEMANDS = PortfolioSettings("demands", FITTED.on_demands, trusts=())
ON_SETS = PortfolioSettings("sets", FITTED.on_sets, rounds_follow=True)
ON_VERTICES = PortfolioSettings(
    "vertices", FITTED.on_vertices, for_forecasts=("by_forecast_and_dual", 0.0), rounds_follow=True
)
ON_TREES = PortfolioSettings("trees", FITTED.on_trees, for_forecasts=("by_cost", FITTED.path_trust))
ON_GRAPHS = ON_TREES._replace(kind="graphs", priors=FITTED.on_graphs, sees_requests=False)
ON_OWN_PROBLEMS = ON_GRAPHS._replace(kind="own")

# For a problem that has no planner, once a request has had a penalty
WITH_PRIZES = ON_GRAPHS._replace(kind="prizes", priors=FITTED.on_prizes)


class Portfolio:
    """With no `settings` it is idle, and the engine's own method decides."""

    def __init__(
        self, settings: PortfolioSettings | None = None, size: int = 0, whole: bool = False, seed: int = 0
    ) -> None:
        self.settings = settings
        self.upcoming = ExpectedRequests()
        tally = np.zeros(1, TALLY)
        expert = np.zeros(0, EXPERT)
        if settings is not None:
            expert = settings.experts([REAL, AS_DIRECT, AS_GREEDY, *settings.own_rules()])
            for name, prior in settings.priors._asdict().items():
                tally[name] = prior
        ledger = new_ledger(size if whole else 0, "guarded" if whole else None, seed)
        level = untouched((size, len(expert)))
        occurrence = untouched(size, OCCURRENCE)
        record = np.zeros(0, RECORD)
        self.arrays = PortfolioArrays(tally, expert, level, occurrence, record, ledger, self.upcoming.arrays)

    def __bool__(self) -> bool:
        return self.settings is not None

    @property
    def whole(self) -> bool:
        """Whether the real solution buys whole things."""
        return bool(self.arrays.ledger.books["rounding"].item() != FRACTIONAL)

    @property
    def cost(self) -> float:
        """What the real solution has paid."""
        return float(self.arrays.expert["cost"][REAL])

    @property
    def x(self) -> Array:
        """The real solution. It may have spare entries at its end."""
        return self.arrays.level[:, REAL]

    def set_advice(
        self, engine: Engine, expected: Sequence[Expectation | None], to_come: Sequence[float]
    ) -> None:
        """Give the engine's new advisers their rules. Those that are forecasts have an expectation.

        `to_come` is the sum of each one's advice on variables that the engine does not have yet.

        All rules start again from the real solution, and keep only how far behind the best they were. The
        references `direct` and `greedy` run on, so that the guard holds over the whole run.
        """
        if (settings := self.settings) is None:
            return
        old = self.arrays
        most = 1 - engine["lam"] ** 2
        expected = expected if most > 0 else []
        plain = old.expert[old.expert["adviser"] < 0]
        scores = plain["cost"] - plain["start"]
        lag = dict(zip(plain["role"].tolist(), scores - scores[AS_DIRECT:].min(), strict=True))
        # Until now `greedy` has stood for the first rule, which is to buy the cheapest.
        for role in [*settings.own_rules(), FIRST_RULE] if engine["requests"] else settings.own_rules():
            lag.setdefault(role, lag[AS_GREEDY])
        rules = [(role, -1, 0.0) for role in lag]
        record = np.zeros(len(expected), RECORD)
        record["soundness"] = 1.0
        for k, forecast in enumerate(expected):
            rules += [(role, k, trust) for role, trust in settings.rules_of(forecast is not None, most)]
            if forecast is not None:
                record["count"][k] = forecast.requests
                record["radius"][k] = forecast.radius
        roles, advisers, trusts = zip(*rules, strict=True)
        expert = settings.experts(roles)
        expert["adviser"] = advisers
        expert["trust"] = trusts
        expert["cost"] = self.carried(old.expert["cost"], len(rules))
        expert["shared"][: AS_GREEDY + 1] = old.expert["shared"][: AS_GREEDY + 1]
        expert["start"] = expert["cost"] - [lag[role] if k < 0 else 0.0 for role, k, _ in rules]
        expert["noted"] = expert["cost"]
        real = self.x[: engine["size"]]
        wanted = np.maximum(engine.advice[:, : len(expected)] - real[:, None], 0.0)
        record["size"] = wanted.sum(axis=0) + to_come[: len(expected)]
        if not settings.sees_requests:
            record["exposure"] = (engine.column("cost")[:, None] * wanted).sum(axis=0)
        old.occurrence["exposed"] = old.tally["purchases"] = old.tally["rounds"] = 0
        self.upcoming = ExpectedRequests.of(expected, engine.column("cost"), real, most)
        level = self.carried(old.level, len(rules))
        self.arrays = old._replace(expert=expert, level=level, record=record, upcoming=self.upcoming.arrays)

    @staticmethod
    def carried(table: Array, count: int) -> Array:
        """Return a table with a column for each expert, as it stands after `set_advice`."""
        places = np.arange(count)
        return np.ascontiguousarray(table[..., np.where(places <= AS_GREEDY, places, REAL)])

    def make_room(self, size: int) -> None:
        """Have room for this many variables."""
        old = self.arrays
        if self and min(len(old.level), len(old.occurrence), self.upcoming.room) < size:
            self.upcoming.make_room(size)
            self.arrays = old._replace(
                level=enlarged(old.level, size),
                occurrence=enlarged(old.occurrence, size),
                ledger=enlarged_ledger(old.ledger, size) if self.whole else old.ledger,
                upcoming=self.upcoming.arrays,
            )

    def widen(self, settings: PortfolioSettings) -> None:
        """Add its other rules, which until now would have done as `greedy`."""
        old = self.arrays
        self.settings = settings
        new = settings.experts([role for role in settings.own_rules() if role not in old.expert["role"]])
        old.tally[list(Priors._fields)] = tuple(settings.priors)
        for field in ("cost", "start", "savings", "noted"):
            new[field] = old.expert[field][AS_GREEDY]
        sources = np.append(np.arange(len(old.expert)), np.full(len(new), AS_GREEDY))
        level = np.ascontiguousarray(old.level[:, sources])
        self.arrays = old._replace(expert=np.append(old.expert, new), level=level)

    def rewrite(self, x: Array, cost: float) -> None:
        """Make this the real solution, whatever the rules chose."""
        self.x[: len(x)] = x
        self.arrays.expert["cost"][REAL] = cost
        self.arrays.tally["ruled"] = min(self.arrays.tally["ruled"].item(), cost)
        self.arrays.expert["shared"] = 0.0

    def state(self, size: int) -> State | None:
        tally, expert, level, occurrence, record, ledger, *_ = self.arrays
        if self.settings is None:
            return None
        names = self.settings.rules.roles
        return {
            "totals": scalars(tally, TOTALS),
            "shadows": columns(expert, EXPERTS) | {"role": [names[role] for role in expert["role"]]},
            "levels": level[:size].copy(),
            "sights": columns(occurrence[:size], OCCURRENCES),
            "advisers": columns(record, RECORDS),
            "ledger": ledger_state(ledger),
            "outlook": self.upcoming.state(size),
        }

    @classmethod
    def restored(cls, settings: PortfolioSettings, state: State | None) -> Self:
        if state is None:
            return cls()
        portfolio = cls(settings)
        expert = settings.experts(list(map(settings.rules.roles.index, state["shadows"]["role"])))
        for name, field in EXPERTS.items():
            expert[field] = state["shadows"][name]
        for name, field in TOTALS.items():
            portfolio.arrays.tally[field] = state["totals"][name]
        portfolio.upcoming = ExpectedRequests.restored(state["outlook"])
        portfolio.arrays = PortfolioArrays(
            portfolio.arrays.tally,
            expert,
            np.array(state["levels"], order="C"),
            filled(OCCURRENCE, OCCURRENCES, state["sights"]),
            filled(RECORD, RECORDS, state["advisers"]),
            restored_ledger(state["ledger"], len(state["levels"])),
            portfolio.upcoming.arrays,
        )
        return portfolio

    def snapshot(self) -> PortfolioArrays:
        """Return a copy to assign back to `arrays` if a row from an oracle fails half way."""
        changing = ("tally", "expert", "level", "occurrence", "record")
        return self.arrays._replace(**{name: getattr(self.arrays, name).copy() for name in changing})

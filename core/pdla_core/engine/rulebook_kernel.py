"""A list of rules, each a small function, that kernels can call by number."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pdla_core.jit import inline_kernel

# The first three roles are also their columns. `direct`, `greedy` and `follow` are the references.
ROLES = ("real", "direct", "greedy", "follow", "follow_fractions")
REAL, AS_DIRECT, AS_GREEDY, AS_FOLLOW, FOLLOW_FRACTIONS, FIRST_RULE = range(6)

Judge = Callable[[Any], float]


class Rule(NamedTuple):
    name: str  # part of the checkpoint format
    judge: Judge
    priors: dict[str, float]  # for each kind of problem that runs it without advice
    takes_advice: bool  # whether each adviser brings copies of it that see the advised things as cheaper


class Rulebook(list[Rule]):
    """The rule at place i has the role FIRST_RULE + i."""

    def rule(self, *, takes_advice: bool = False, **priors: float) -> Callable[[Judge], Judge]:
        """Add the decorated function. A prior above 0 favours it early in a run; no bound depends on it."""

        def add(judge: Judge) -> Judge:
            self.append(Rule(judge.__name__, inline_kernel(judge), priors, takes_advice))
            return judge

        return add

    @property
    def roles(self) -> tuple[str, ...]:
        return (*ROLES, *(rule.name for rule in self))

    def by_role(self, place: int = 0) -> Callable[[int, Any], float]:
        """Return a kernel that takes a role and an argument, and asks that rule."""
        judge = self[place].judge
        role = FIRST_RULE + place
        others = self.by_role(place + 1) if place + 1 < len(self) else None

        def ask_last(wanted: int, argument: Any) -> float:
            return judge(argument)

        def ask(wanted: int, argument: Any) -> float:
            return judge(argument) if wanted == role else others(wanted, argument)  # type: ignore[misc]

        chosen = ask if others else ask_last
        chosen.__name__ = chosen.__qualname__ = f"ask_{judge.__name__}"  # Machine code is linked by name.
        return inline_kernel(chosen)

"""The problems that a config can name. docs/design/architecture.md has the recipe for a new one."""

from agent.problems.average import Average
from agent.problems.base import Key, Problem
from agent.problems.dispatch import Dispatch
from agent.problems.least_cost import LeastCost
from agent.problems.schedule import Schedule

PROBLEMS: dict[str, Problem] = {
    problem.name: problem for problem in (Average(), Dispatch(), LeastCost(), Schedule())
}
DEFAULT_PROBLEM = Average.name


def all_keys() -> dict[str, Key]:
    """Every key that an agent may have in some problem, as the first such problem has it."""
    keys: dict[str, Key] = {}
    for problem in PROBLEMS.values():
        for name, key in problem.keys.items():
            keys.setdefault(name, key)
    return keys

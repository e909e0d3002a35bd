"""What an agent reports."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from agent.problems import DEFAULT_PROBLEM, PROBLEMS
from agent.values import AgentId, Value

Status: TypeAlias = Literal[
    "certified", "feasible", "infeasible", "finished", "tracking", "timeout", "failed"
]

ByStep: TypeAlias = tuple[float, ...]

# The JSON has the first where they are set, and the second where they are the problem's.
_OPTIONAL = (
    *("age", "reason", "absent", "setpoints", "shortfall", "time", "stale"),
    *("schedules", "levels", "unit_levels", "warnings"),
)
_OF_PROBLEMS = {"setpoint", "cost", "prices", "schedule", "demand", "min", "max"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """One agent's result. docs/reference/results.md explains each field."""

    id: AgentId
    pid: int | None = None
    status: Status
    estimate: Value | None = None
    lower: Value | None = None
    upper: Value | None = None
    setpoint: float | None = None
    rounds: int = 0
    sent: int = 0
    received: int = 0
    dropped: int = 0
    missed: int = 0
    rejected: int = 0
    age: float | None = None
    reason: str | None = None
    silent: tuple[AgentId, ...] = ()
    absent: tuple[AgentId, ...] | None = None
    setpoints: tuple[float, ...] | None = None
    cost: float | None = None
    shortfall: float | ByStep | None = None
    demand: float | ByStep | None = None
    min: float | ByStep | None = None
    max: float | ByStep | None = None
    prices: ByStep | None = None
    schedule: ByStep | None = None
    schedules: tuple[ByStep, ...] | None = None
    levels: ByStep | None = None
    unit_levels: tuple[ByStep | None, ...] | None = None
    warnings: tuple[str, ...] | None = None
    time: float | None = None
    stale: bool | None = None
    links: dict[str, dict[str, int]] = field(default_factory=dict, hash=False)
    problem: str = field(default=DEFAULT_PROBLEM, repr=False)
    # The problem's own fields that have no attribute above.
    details: dict[str, float] = field(default_factory=dict, repr=False, hash=False)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        own = PROBLEMS[self.problem].fields
        unused = {"problem", "details"} | (_OF_PROBLEMS - set(own))
        unused |= {name for name in _OPTIONAL if getattr(self, name) is None}
        if self.status != "timeout":
            unused.add("silent")
        fields = {name: getattr(self, name) for name in self.__slots__ if name not in unused}
        fields |= {name: self.details.get(name) for name in own if name not in self.__slots__}
        return {name: with_lists(x) for name, x in fields.items()}


def with_lists(value: object) -> Any:
    return list(map(with_lists, value)) if isinstance(value, tuple) else value


def at_present(numbers: float | ByStep | None) -> float | None:
    """Of a schedule, the first step's."""
    return numbers[0] if isinstance(numbers, tuple) else numbers

"""What an agent reports."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from agent.values import AgentId, Value

Status: TypeAlias = Literal["certified", "infeasible", "finished", "tracking", "timeout", "failed"]

_OPTIONAL = ("age", "reason", "absent", "setpoints", "shortfall", "time", "stale")


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """One agent's result. docs/results.md explains each field."""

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
    shortfall: float | None = None
    time: float | None = None
    stale: bool | None = None
    links: dict[str, dict[str, int]] = field(default_factory=dict, hash=False)
    problem: Literal["average", "dispatch", "least-cost"] = field(default="average", repr=False)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        unused = {
            "problem": True,
            "setpoint": self.problem == "average",
            "cost": self.problem != "least-cost",
            "silent": self.status != "timeout",
        } | {name: getattr(self, name) is None for name in _OPTIONAL}
        fields = {name: getattr(self, name) for name in self.__slots__ if not unused.get(name)}
        return {name: list(x) if isinstance(x, tuple) else x for name, x in fields.items()}

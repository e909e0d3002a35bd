"""A whole network's result, from its agents' results."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import median_low
from typing import Any, TypeAlias

from agent.config.network import Config
from agent.errors import counted, named
from agent.problems import PROBLEMS
from agent.results.result import ByStep, Result, Status, with_lists
from agent.values import AgentId, Value, by_name

# Told the round and the width of the latest interval, which is infinite at first.
Progress: TypeAlias = Callable[[int, float], None]

_OPTIONAL = ("shortfall", "reason", "absent", "time")
_FINDINGS = (
    *("estimate", "lower", "upper", "setpoint", "setpoints", "cost", "shortfall", "warnings"),
    *("demand", "min", "max", "prices", "schedule", "schedules", "levels", "unit_levels"),
)
_REASONS_SHOWN = 3
_LEFT_OUT = "the result that most agents hold does not count it"


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """`agents` holds each agent's result, in the order of the config."""

    status: Status
    estimate: Value | None = None
    lower: Value | None = None
    upper: Value | None = None
    cost: float | None = None
    shortfall: float | ByStep | None = None
    prices: ByStep | None = None
    rounds: int
    reason: str | None = None
    absent: tuple[AgentId, ...] | None = None
    time: float | None = None
    agents: tuple[Result, ...]

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        unused = {name: getattr(self, name) is None for name in _OPTIONAL}
        for name in ("cost", "prices"):
            unused[name] = all(name not in PROBLEMS[own.problem].fields for own in self.agents)
        names = [name for name in self.__slots__ if not unused.get(name) and name != "agents"]
        fields = {name: with_lists(getattr(self, name)) for name in names}
        return {**fields, "agents": [result.as_dict() for result in self.agents]}


def is_good(result: Result | Outcome) -> bool:
    return result.status not in ("timeout", "failed")


def stand_in(config: Config, index: int, status: Status, reason: str, rounds: int = 0) -> Result:
    """The entry for an agent that gave no result of its own."""
    return Result(
        id=config.ids[index],
        status=status,
        reason=reason,
        rounds=rounds,
        problem=config.spec.problem,
    )


def obituary(config: Config, index: int, reason: str) -> Result:
    """The entry for an agent whose process has ended before its time."""
    if config.spec.absent_after is None:
        reason += ': to go on without it, set "absent_after" or add --absent-after'
    return stand_in(config, index, "failed", reason)


def combine(
    config: Config,
    results: Mapping[int, Result],
    unheard: str = "",
    dead: Mapping[int, str] | None = None,
) -> Outcome:
    """Without `absent_after`, no result is good unless every agent has the same good one.

    `unheard` is what is known about the agents that are missing from `results`, and `dead` tells
    how processes ended before their time.
    """
    lost = {i: obituary(config, i, reason) for i, reason in (dead or {}).items()}
    if config.spec.absent_after is None:
        lines = {**results, **lost}
        whole = len(lines) == len(config.ids) and all(map(is_good, lines.values()))
        holders = [lines[index] for index in config.order] if whole else []
    else:
        lines = {**lost, **results}
        holders = most_held(lines[index] for index in config.order if index in lines)
    if not holders:
        return without_result(config, lines, unheard)
    if odd := [result.id for result in holders if not _compatible(holders[0], result)]:
        reason = f"agent {holders[0].id} disagrees with {named('agent', odd)}: run all agents again"
        return _withdrawn(config, lines, "failed", reason)
    return with_result(config, lines, _agreed(holders))


def most_held(results: Iterable[Result]) -> list[Result]:
    """The good results that name the members that most of them name. More members break a tie."""
    groups: dict[tuple[AgentId, ...], list[Result]] = {}
    for result in filter(is_good, results):
        groups.setdefault(result.absent or (), []).append(result)
    return max(groups.values(), key=lambda g: (len(g), -len(g[0].absent or ())), default=[])


def with_result(config: Config, lines: Mapping[int, Result], held: Result) -> Outcome:
    """The outcome that `held` stands for. Those whom it does not count have no result."""
    absent = set(held.absent or ())

    def entry(index: int) -> Result:
        left_out = config.ids[index] in absent
        if index not in lines:
            reason = "it is absent" if left_out else "it is counted, but gave no result"
            return stand_in(config, index, "timeout", reason)
        return _void(lines[index], "timeout", _LEFT_OUT) if left_out else lines[index]

    agents = tuple(map(entry, config.order))
    return Outcome(
        status=held.status,
        estimate=held.estimate,
        lower=held.lower,
        upper=held.upper,
        cost=held.cost,
        shortfall=held.shortfall,
        prices=held.prices,
        rounds=max(held.rounds, *(result.rounds for result in agents if is_good(result)), 0),
        absent=held.absent,
        agents=agents,
    )


def without_result(config: Config, lines: Mapping[int, Result], unheard: str) -> Outcome:
    """A failure or a timeout, with its causes. With `absent_after`, deaths alone are no failure."""
    given = [lines[index] for index in config.order if index in lines]
    deaths = []
    if config.spec.absent_after is not None:  # only a stand-in has no process
        deaths = [result for result in given if result.status == "failed" and result.pid is None]
        given = [result for result in given if result.pid is not None or result.status != "failed"]
    if failed := [result for result in given if result.status == "failed"]:
        return _withdrawn(config, lines, "failed", _reasons(failed))
    missing = [config.ids[index] for index in config.order if index not in lines]
    late = [result for result in given if result.status == "timeout"]
    # An agent that names a silent neighbour is closest to the cause.
    late.sort(key=lambda result: not result.silent)
    causes = [
        unheard or (missing and f"no word from {named('agent', missing)}"),
        _reasons(deaths),
        _reasons(late),
    ]
    return _withdrawn(config, lines, "timeout", ". ".join(cause for cause in causes if cause))


def lost_quorum(config: Config, gone: int) -> str:
    """Why there can be no result with so many agents gone. Empty if there can."""
    left = len(config.ids) - gone
    if config.spec.absent_after is None or left >= config.quorum:
        return ""
    return f"{left} of {len(config.ids)} agents remain, and the quorum is {config.quorum}"


def broken(config: Config, results: Mapping[int, Result], index: int, reason: str) -> Outcome:
    """The launch itself has failed, whatever the config tolerates."""
    line = stand_in(config, index, "failed", reason)
    return _withdrawn(config, {**results, index: line}, "failed", _reasons([line]))


def _withdrawn(config: Config, lines: Mapping[int, Result], status: Status, reason: str) -> Outcome:
    agents = tuple(
        _void(lines[index], status, "withdrawn, because not every agent finished")
        if index in lines
        else stand_in(config, index, status, "it gave no result")
        for index in config.order
    )
    rounds = max(result.rounds for result in agents)
    return Outcome(status=status, reason=reason, rounds=rounds, agents=agents)


def _void(result: Result, status: Status, reason: str) -> Result:
    """The line without its numbers. One that has a reason of its own keeps it."""
    numbers: dict[str, Any] = dict.fromkeys(_FINDINGS)
    numbers["details"] = {}
    if result.reason:
        return replace(result, **numbers)
    return replace(result, status=status, reason=reason, **numbers)


def _agreed(results: list[Result]) -> Result:
    first = results[0]
    if first.status != "finished":
        return first
    # The estimates differ, and the median is some agent's own.
    estimates = [by_name(result.estimate) for result in results if result.estimate is not None]
    medians = {name: median_low(e[name] for e in estimates) for e in estimates[:1] for name in e}
    return replace(first, estimate=medians.get("", medians or None))


def _compatible(first: Result, other: Result) -> bool:
    """After a restart, two agents can hold different intervals around the same ratio."""
    if first.status != other.status or first.status == "finished":
        return first.status == other.status
    # Two schedules may cost the same, and their parts would still not fit together.
    if (first.shortfall, first.prices) != (other.shortfall, other.prices):
        return False
    lowers, uppers = by_name(other.lower), by_name(other.upper)
    return lowers.keys() == by_name(first.lower).keys() and all(
        lowers[name] <= by_name(first.upper)[name] and lower <= uppers[name]
        for name, lower in by_name(first.lower).items()
    )


def _reasons(results: list[Result]) -> str:
    lines = [f"agent {result.id}: {result.reason}" for result in results[:_REASONS_SHOWN]]
    if rest := len(results[_REASONS_SHOWN:]):
        lines.append(f"Also {counted(rest, 'other agent')}")
    return ". ".join(lines)

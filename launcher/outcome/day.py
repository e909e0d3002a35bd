"""A schedule's outcome by step, as the table, the figure and the page show it."""

from collections.abc import Iterable, Sequence
from math import fsum
from typing import NamedTuple

from agent.errors import counted
from agent.results.result import ByStep, Result
from launcher.outcome.combining import Outcome


class Band(NamedTuple):
    """One agent, or all of a kind. Some of those may give while others take."""

    name: str
    given: ByStep
    taken: ByStep
    # Of each that has a store.
    levels: list[ByStep]


class Day(NamedTuple):
    demand: ByStep
    # Stores come last.
    bands: list[Band]
    prices: ByStep | None
    shortfall: ByStep | None


def day_of(outcome: Outcome | None, most_bands: float) -> Day | None:
    """Of the agents whose part of this schedule has come. Too many of them are merged by kind."""
    if outcome is None:
        return None
    lines = [line for line in outcome.agents if line.schedule and line.absent == outcome.absent]
    if not lines:
        return None
    makers = [line for line in lines if any((*_by_step(line.min), *_by_step(line.max)))]
    makers.sort(key=lambda line: line.levels is not None)
    if len(makers) <= most_bands:
        bands = [_band(str(line.id), [line]) for line in makers]
    else:
        kinds: dict[str, list[Result]] = {}
        for line in makers:
            kinds.setdefault(_kind(line), []).append(line)
        bands = [_band(counted(len(group), kind), group) for kind, group in kinds.items()]
    demand = added(_by_step(line.demand) for line in lines)
    return Day(demand, bands, outcome.prices, _by_step(outcome.shortfall) or None)


def _kind(line: Result) -> str:
    if line.levels:
        return "store"
    return "varying source" if len(set(_by_step(line.max))) > 1 else "steady source"


def _band(name: str, lines: Sequence[Result]) -> Band:
    schedules = [_by_step(line.schedule) for line in lines]
    given = added([max(output, 0) for output in schedule] for schedule in schedules)
    taken = added([min(output, 0) for output in schedule] for schedule in schedules)
    return Band(name, given, taken, [line.levels for line in lines if line.levels])


def added(lists: Iterable[Sequence[float]]) -> ByStep:
    return tuple(map(fsum, zip(*lists, strict=True)))


def _by_step(numbers: float | ByStep | None) -> ByStep:
    return numbers if isinstance(numbers, tuple) else ()

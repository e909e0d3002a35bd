"""Filling a schedule's lists and its horizon from a profile."""

import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import isclose
from pathlib import Path
from typing import Any

from agent import values
from agent.config.files import parse_json, read_text
from agent.config.network import Config, load_config
from agent.config.schema import parse_spec
from agent.errors import InputError, counted, log, named, shown
from agent.problems import PROBLEMS
from agent.problems.schedule.assets import MOST_STEPS, within
from launcher.tabular.numbers import DecimalMark
from launcher.tabular.power_columns import keyed_columns, put
from launcher.tabular.profile import Column, Profile, read_profile
from launcher.tabular.roles import parse_names
from launcher.tabular.table import Table

_LEADER = "leader"
# Plain numbers that rise by less, or by no whole minutes, are more likely hours, minutes or 0130.
_DOUBTFUL_SECONDS = 300


def filled(
    path: Path,
    table: Path,
    output: Path | None,
    encoding: str | None,
    decimal: DecimalMark | None,
    named_columns: Sequence[str] = (),
) -> tuple[dict[str, Any], list[str]]:
    """The config at `path` with the table's lists, and what the user is told of that."""
    data: Any = parse_json(read_text(path), path)
    with within(str(path)):
        spec = parse_spec(data)
        if not PROBLEMS[spec.problem].example_horizon:
            raise InputError(
                '--profile fills a schedule: set "problem": "schedule", or act the profile out '
                "with `launcher run --follow --play`"
            )
    holders = {str(values.agent_id(agent["id"])): agent for agent in data["agents"]}
    leader = {_LEADER: data["leader"]} if spec.leader and _LEADER not in holders else {}
    names = [name for text in named_columns for name in parse_names(text)]
    text = read_text(table, encoding)
    profile = read_profile(Table(text, table), holders | leader, decimal, names)
    with within(str(table)):
        former = spec.horizon.step_hours if spec.horizon else None
        hours = _step_hours(profile, former or 1)
        columns = keyed_columns(profile, holders | leader, has_costs=True)
        for column, key in columns:
            put((holders | leader)[column.agent], key, _complete(column, profile))
        has_others = len(list(_lists([*holders.values(), data.get("leader")]))) > len(columns)
        if has_others and former and not isclose(hours, former):
            raise InputError(
                f"has steps of {hours:g} h, and the lists that stay in {path} have steps of "
                f"{former:g} h: give all the same steps"
            )
    steps = len(profile.seconds)
    data["horizon"] = {"steps": steps, "step_hours": hours}
    if spec.key_file and output and not Path(spec.key_file).is_absolute():
        data["key_file"] = Path(
            os.path.relpath(path.parent / spec.key_file, output.parent)
        ).as_posix()
    try:
        config = load_config(data)
    except InputError as error:
        raise InputError(f"{path} with {table}{str(error).removeprefix('config')}") from None
    note = (
        f"filled {counted(len(profile.columns), 'list')} of {counted(steps, 'step')} of {hours:g} h"
    )
    log.info("%s", note)
    return data, [note, *(_idle(holders) or _unfinished(config))]


def _unfinished(config: Config) -> list[str]:
    """What is lacking is no error here, since another profile may bring it."""
    try:
        config.problem.check_network(config.keys)
    except InputError as error:
        note = f"the config cannot run yet: {error}"
        log.warning("%s", note)
        return [note]
    return []


def _idle(agents: dict[str, dict[str, Any]]) -> list[str]:
    """Their columns may have been forgotten."""
    idle = [id for id, own in agents.items() if not own.keys() & {"demand", "min", "max", "units"}]
    if not idle:
        return []
    note = f"there is no demand and no capacity for {named('agent', idle)}: is a column missing?"
    log.warning("%s", note)
    return [note]


def _step_hours(profile: Profile, usual: float) -> float:
    if len(profile.seconds) > MOST_STEPS:
        raise InputError(
            f"has {len(profile.seconds):,} rows, and a schedule has up to {MOST_STEPS} steps: "
            "use a part of it, or longer steps"
        )
    gaps = [after - before for before, after in pairwise(profile.seconds)]
    if not gaps:
        return usual
    for line, gap in zip(profile.lines[1:], gaps, strict=True):
        if not isclose(gap, gaps[0], rel_tol=1e-3):
            raise InputError(
                f"line {line}: comes {gap:g} s after the row above, and the first step has "
                f"{gaps[0]:g} s: give rows at equal steps"
            )
    if profile.lacks_a_unit and (gaps[0] < _DOUBTFUL_SECONDS or gaps[0] % 60):
        raise InputError(
            f"the times rise by {gaps[0]:g}, and nothing says of what: write clock times or dates, "
            'or call their column "hours", "minutes" or "seconds"'
        )
    hours = profile.seconds[-1] / len(gaps) / 3600
    return int(hours) if hours.is_integer() else hours


def _lists(data: object) -> Iterator[list[Any]]:
    """Those that go by step, in an agent's keys or in a list of such."""
    if isinstance(data, list):
        for item in data:
            yield from _lists(item)
    elif isinstance(data, dict):
        for key, item in data.items():
            if key in ("units", "cost"):
                yield from _lists(item)
            elif isinstance(item, list) and key not in ("points", "contacts"):
                yield item


def _complete(column: Column, profile: Profile) -> list[float | None]:
    for line, number in zip(profile.lines, column.numbers, strict=True):
        if number is None:
            raise InputError(f"line {line}: column {shown(column.heading)} has no number: add it")
    return column.numbers

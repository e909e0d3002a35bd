"""A profile as actions: each row sets the inputs that it changes."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from agent.config.network import Config
from agent.errors import InputError
from agent.problems.base import Keys, Problem
from launcher.sources.actions import Action
from launcher.tabular.power_columns import keyed_columns, put
from launcher.tabular.profile import Column, Profile, key_of, read_profile, refuse_repeats
from launcher.tabular.table import Table


def profile_actions(table: Table, config: Config) -> list[tuple[int, Action]]:
    """Each with its line."""
    if config.spec.horizon:
        raise InputError(
            f"{table.path}: a schedule takes a whole profile at once: "
            f"fill its lists with `launcher import CONFIG --profile {table.path}`"
        )
    holders = {str(id): _as_data(config.problem, keys) for id, keys in config.keys.items()}
    profile = read_profile(table, holders)
    try:
        if config.problem.has_demand:
            keyed = keyed_columns(profile, holders, has_costs="cost" in config.problem.keys)
        else:
            keyed = _named_values(config, profile)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    return list(_actions(config, profile, keyed, holders))


def _as_data(problem: Problem, keys: Keys) -> dict[str, Any]:
    given = ((name, problem.keys[name].as_data, x) for name, x in keys.items() if x is not None)
    return {name: as_data(x) if as_data else x for name, as_data, x in given}


def _named_values(config: Config, profile: Profile) -> list[tuple[Column, str]]:
    """A single number has the empty name."""
    names = config.problem.number_keys or config.names
    bare = None if len(names) > 1 else "".join(names)
    keyed = [(column, key_of(column, bare, names)) for column in profile.columns]
    refuse_repeats(keyed)
    return keyed


def _actions(
    config: Config,
    profile: Profile,
    keyed: list[tuple[Column, str]],
    holders: dict[str, dict[str, Any]],
) -> Iterator[tuple[int, Action]]:
    """An empty cell leaves its input as it is."""
    latest: dict[tuple[str, str], float] = {}
    for row, (line, time) in enumerate(zip(profile.lines, profile.seconds, strict=True)):
        changes: dict[str, dict[str, Any]] = {}
        for column, key in keyed:
            id, number = column.agent, column.numbers[row]
            if number is None or latest.get((id, key)) == number:
                continue
            latest[id, key] = number
            change = changes.setdefault(id, {})
            if config.problem.has_demand:  # a new cost, or list of units, replaces the whole
                name = put(holders[id], key, number)
                change[name] = deepcopy(holders[id][name])
            else:
                change[key] = number
        for id, change in changes.items():
            yield line, Action("set", config.index(id), change.get("", change), time)

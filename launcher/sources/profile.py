"""A profile as actions: each row sets the inputs that it changes."""

from collections.abc import Iterator
from typing import Any

from agent.config.network import Config
from agent.errors import InputError
from agent.problems.costs import as_data
from launcher.sources.actions import Action
from launcher.tabular.profile import Column, Profile, key_of, read_profile, refuse_repeats
from launcher.tabular.table import Table

_COSTS = ("c2", "c1", "c0")


def profile_actions(table: Table, config: Config) -> list[tuple[int, Action]]:
    """Each with its line."""
    if config.spec.horizon:
        raise InputError(
            f"{table.path}: a schedule takes a whole profile at once: "
            f"fill its lists with `launcher import CONFIG --profile {table.path}`"
        )
    profile = read_profile(table, [str(id) for id in config.listed_ids])
    try:
        keyed = [(column, _key(config, profile, column)) for column in profile.columns]
        refuse_repeats(keyed)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    return list(_actions(config, profile, keyed))


def _key(config: Config, profile: Profile, column: Column) -> str:
    problem, keys = config.problem, config.keys[config.ids[config.index(column.agent)]]
    if not problem.number_keys:
        names = config.names or ("",)
        return key_of(column, names[0] if len(names) == 1 else None, config.names)
    others = {other.key.lower() for other in profile.columns if other.agent == column.agent}
    has_capacity = (
        problem.kind_of(keys) == "generator" or keys.get("cost") or others & {"min", "max"}
    )
    bare = None if has_capacity else problem.number_keys[0]
    return key_of(column, bare, problem.number_keys + (_COSTS if "cost" in keys else ()))


def _actions(
    config: Config, profile: Profile, keyed: list[tuple[Column, str]]
) -> Iterator[tuple[int, Action]]:
    """An empty cell leaves its input as it is."""
    latest: dict[tuple[int, str], float] = {}
    # A new cost takes the place of the whole old one, so it repeats the other coefficients.
    costs: dict[int, dict[str, Any]] = {
        config.index(id): as_data(own["cost"]) if own.get("cost") else {}
        for id, own in config.keys.items()
    }
    for row, (line, time) in enumerate(zip(profile.lines, profile.seconds, strict=True)):
        changes: dict[int, dict[str, Any]] = {}
        for column, key in keyed:
            index, number = config.index(column.agent), column.numbers[row]
            if number is None or latest.get((index, key)) == number:
                continue
            latest[index, key] = number
            change = changes.setdefault(index, {})
            if key in _COSTS and "cost" in config.problem.keys:
                change["cost"] = costs[index] = costs[index] | {key: number}
            else:
                change[key] = number
        for index, change in changes.items():
            yield line, Action("set", index, change.get("", change), time)

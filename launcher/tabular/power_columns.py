"""A profile's columns in a dispatch: which of an agent's keys each sets, and in which unit.

A *holder* is an agent's keys as JSON has them, or a leader's.
"""

import re
from collections.abc import Mapping
from typing import Any

from agent.errors import InputError, listing, log, shown
from launcher.tabular.profile import Column, Profile, key_of, refuse_repeats

_COSTS = ("c2", "c1", "c0")
_OF_CAPACITY = ("min", "max", "cost", "storage", "units")
# A power, an energy, or a price of either.
_UNIT = re.compile(r"(?:(.*)/)?([kmg]?)w(h?)")


def keyed_columns(
    profile: Profile, holders: Mapping[str, dict[str, Any]], has_costs: bool
) -> list[tuple[Column, str]]:
    """Units are counted from 1, as in the key 2.c1."""
    makers = {
        column.agent for column in profile.columns if column.key.lower() not in ("", "demand")
    }
    own = ["min", "max", *(_COSTS if has_costs else ())]
    keyed = []
    for column in profile.columns:
        holder = holders[column.agent]
        keys = own
        if "contacts" in holder or holder.get("units") is not None:
            keys = [f"{k}.{key}" for k, _ in enumerate(holder.get("units", ()), 1) for key in own]
        has_capacity = column.agent in makers or any(map(holder.get, _OF_CAPACITY))
        keyed.append(
            (column, key_of(column, None if has_capacity else "demand", ["demand", *keys]))
        )
    refuse_repeats(keyed)
    _check_units(profile)
    return keyed


def put(holder: dict[str, Any], key: str, value: object) -> str:
    """Returns the holder's own key under which the value lies."""
    unit, _, name = key.rpartition(".")
    inner = holder["units"][int(unit) - 1] if unit else holder
    if name in _COSTS:
        inner["cost"] = (inner.get("cost") or {}) | {name: value}
    else:
        inner[name] = value
    return "units" if unit else "cost" if name in _COSTS else name


def _check_units(profile: Profile) -> None:
    """Numbers are never converted, since a config names no units."""
    is_hourly = profile.seconds == [3600 * row for row in range(len(profile.seconds))]
    prefixes: dict[str, str] = {}
    currencies: dict[str, str] = {}
    for column in profile.columns:
        if found := _UNIT.fullmatch(column.unit.lower().replace(" ", "")):
            currency, prefix, is_energy = found.groups()
            prefixes[prefix] = column.unit
            if currency:
                currencies[currency] = column.unit
            elif is_energy and not is_hourly:
                raise InputError(
                    f"column {shown(column.heading)} is in {column.unit}, which is an energy: "
                    f"divide it by the hours of a row, and call it {column.unit[:-1]}"
                )
    for units in (prefixes, currencies):
        if len(units) > 1:
            raise InputError(f"mixes {listing(units.values())}: convert all to the config's units")
    if named := dict.fromkeys(shown(column.unit) for column in profile.columns if column.unit):
        log.warning(
            "the profile's numbers stay in %s: the config must use the same", listing(named)
        )

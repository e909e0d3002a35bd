"""Schedules: least-cost dispatch over many steps, with ramps and stored energy."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from agent import values
from agent.errors import InputError, listing, missing_extra, refuse_unknown
from agent.problems.base import Finding, Keys, Problem
from agent.problems.schedule import assets, example, results
from agent.problems.schedule.keys import KEYS, UNIT_KEYS
from agent.protocol.problems.schedule.assets import Asset, Horizon, by_step
from agent.protocol.problems.schedule.site import Site
from agent.values import AgentId

if TYPE_CHECKING:
    from random import Random

_LIBRARIES = ("numpy", "scipy", "threadpoolctl")
# A live input may name these without "storage" around them.
_OF_A_STORE = ("level", "reserve", "final")


class Schedule(Problem):
    name = title = "schedule"
    subject = "cost"
    keys = KEYS
    extra = "schedule"
    has_demand = True
    example_horizon = example.HORIZON
    tolerance = 1e-5
    number_keys = ("demand", "min", "max", *_OF_A_STORE, "output", "ramp")
    takes_percent = False
    nested_keys = tuple(KEYS)
    fields = ("setpoint", "cost", "prices", "schedule", "demand", "min", "max")
    columns = ("setpoint",)
    panels = ("day",)
    tiles = ("width", "supply")
    input_hint = 'a demand, {"level": 40} or {"max": [0, 60, …]}'
    analysis_note = (
        "a schedule takes about 50 tree sums, each of at least the tree's rounds. The rates and "
        "the predicted rounds are what the iteration would need to dispatch its first step"
    )

    def __init__(self, horizon: Horizon = example.HORIZON) -> None:
        self.horizon: Horizon = horizon

    def over(self, horizon: Horizon, agents: Mapping[AgentId, Keys]) -> "Schedule":
        problem = Schedule(horizon)
        for id, keys in agents.items():
            with assets.within(f"agent {id}"):
                own = [f'"{name}"' for name, key in UNIT_KEYS.items() if keys[name] != key.default]
                if own and keys["units"] is not None:
                    raise InputError(f'has "units", so {listing(own)} must go in those: move it')
                _check_site(site := problem.first_input(keys, ()))
                if any(unit.storage and unit.min == unit.max == 0 for unit in site.units):
                    raise InputError(
                        'a store cannot move without limits: give it a "max" for discharging, '
                        'and a negative "min" for charging'
                    )
        return problem

    def check_network(self, agents: Mapping[AgentId, Keys]) -> None:
        sites = {id: self.first_input(keys, ()) for id, keys in agents.items()}
        if not any(map(self._can_vary, (unit for site in sites.values() for unit in site.units))):
            raise InputError('no agent has capacity to share out: give one a "max" above its "min"')
        for id, site in sites.items():
            self.check_start(id, site)

    def check_start(self, id: AgentId, own: Site) -> None:
        with assets.within(f"agent {id}"):
            self._check_costs(own)

    def check_installed(self) -> None:
        for library in _LIBRARIES:
            if not find_spec(library):
                raise missing_extra("a schedule", library, self.extra, _LIBRARIES)

    def kind_of(self, keys: Keys) -> str:
        limits = (
            x for unit in _units_of(keys) for x in (*by_step(unit.min, 1), *by_step(unit.max, 1))
        )
        return "generator" if any(limits) else "no generator"

    def example(self, index: int, draw: "Random") -> dict[str, Any]:
        return example.agent(index, draw)

    def first_input(self, keys: Keys, names: tuple[str, ...]) -> Site:
        return Site(self.horizon, _units_of(keys), keys["demand"], listed=keys["units"] is not None)

    def updated(self, own: Site, names: tuple[str, ...], change: object) -> Site:
        if any(unit.storage for unit in own.units) and not isinstance(change, Mapping):
            raise InputError('could be a level or a demand: write {"level": 40} or {"demand": 40}')
        fields = self.by_key(change)
        refuse_unknown(fields, [*KEYS, *_OF_A_STORE])
        if not fields:
            raise InputError('names nothing: give a number, or fields as in {"demand": 40}')
        if "demand" in fields:
            with assets.within("demand"):
                own = replace(own, demand=assets.series(fields.pop("demand")))
        if "units" in fields:
            with assets.within("units"):
                own = replace(own, units=_new_units(fields.pop("units")), listed=True)
        if fields:
            own = _with_changed_unit(own, fields)
        _check_site(own)
        self._check_costs(own)
        return own

    def by_key(self, change: object) -> dict[str, Any]:
        """A store's own keys also go under "storage"."""
        fields = dict(super().by_key(values.as_list(change)))
        for key in _OF_A_STORE:
            store = fields.get("storage") or {}
            if key in fields and isinstance(store, Mapping):
                if key in store:
                    raise InputError(f'gives "{key}" twice: keep one')
                fields["storage"] = {**store, key: fields.pop(key)}
        return fields

    def merged(self, earlier: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
        if "units" in change:  # they take the place of the one unit's own keys
            earlier = {key: item for key, item in earlier.items() if key == "demand"}
        store = earlier.get("storage", {}) | change.get("storage", {})
        return earlier | change | ({"storage": store} if store else {})

    def own_fields(self, finding: Finding, memory: dict[str, Any]) -> dict[str, Any]:
        return results.fields_of(finding)

    def failure(self, finding: Finding) -> str:
        return results.failure(finding)

    def _can_vary(self, unit: Asset) -> bool:
        return by_step(unit.min, self.horizon.steps) != by_step(unit.max, self.horizon.steps)

    def _check_costs(self, site: Site) -> None:
        for position, unit in enumerate(site.units, 1):
            if unit.cost is None and unit.storage is None and self._can_vary(unit):
                who = f"unit {position}" if site.listed else "it"
                raise InputError(
                    f'{who} has a "max" above its "min", and no "cost": add one, such as '
                    '{"c1": 0} for the sun'
                )


def _units_of(keys: Keys) -> tuple[Asset, ...]:
    """Without "units", an agent is one itself."""
    if keys["units"] is None:
        return (Asset(**{name: keys[name] for name in UNIT_KEYS}),)
    return tuple(keys["units"])


def _new_units(data: Any) -> tuple[Asset, ...]:
    """New prices alone would switch the units off, since the list takes the old one's place."""
    units = assets.units(data)
    for position, fields in enumerate(data, 1):
        if isinstance(fields, Mapping) and fields.keys() == {"cost"}:
            raise InputError(
                f'unit {position} has only a cost: repeat its "min" or "max", since the whole '
                "list is replaced"
            )
    return units


def _with_changed_unit(site: Site, fields: dict[str, Any]) -> Site:
    """Among listed units, only a single store is known without its place."""
    units, place = list(site.units), 0
    if site.listed:
        stores = [k for k, unit in enumerate(units) if unit.storage]
        if list(fields) != ["storage"] or len(stores) != 1:
            raise InputError(
                f'this agent has "units": give that whole list, with {listing(fields)}'
            )
        place = stores[0]
    units[place] = assets.changed_asset(units[place], fields)
    return replace(site, units=tuple(units))


def _check_site(site: Site) -> None:
    assets.check_length("demand", site.demand, site.horizon.steps)
    if not site.listed:
        assets.check_asset(site.units[0], site.horizon.steps)
        return
    for position, unit in enumerate(site.units, 1):
        with assets.within(f"unit {position}"):
            assets.check_asset(unit, site.horizon.steps)

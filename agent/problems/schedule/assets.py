"""The rules for a schedule's units, whether they come from a config, an option or a live input."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from agent import values
from agent.errors import InputError, counted, listing, refuse_unknown, shown
from agent.problems import costs
from agent.protocol.problems.curves import Piecewise
from agent.protocol.problems.schedule.assets import Asset, Series, Storage, Tariff, by_step

MOST_STEPS = 288
LEAST_EFFICIENCY = 0.01
_COEFFICIENTS = ("c2", "c1", "c0")

size = values.between(0, values.LARGEST)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Says where an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def series(data: object) -> Series:
    data = values.as_list(data)
    if not isinstance(data, list | tuple):
        return values.number(data)
    if not 1 <= len(data) <= MOST_STEPS:
        raise InputError(f"has {len(data):,} numbers: give one for each step, up to {MOST_STEPS}")
    return tuple(
        costs.named_number(f"step {step}", x, values.number) for step, x in enumerate(data, 1)
    )


def cost(data: object) -> Tariff | Piecewise:
    if isinstance(data, Tariff | Piecewise):
        return data
    if not isinstance(data, Mapping) or not set(data) <= set(_COEFFICIENTS):
        curve = costs.cost(data)  # it refuses all but points
        assert isinstance(curve, Piecewise)
        return curve
    tariff = Tariff(**_checked(data, dict.fromkeys(_COEFFICIENTS, series)))
    costs.cost({"c2": min(by_step(tariff.c2, 1))})
    return tariff


def _efficiency(data: object) -> tuple[float, float]:
    pair = data if isinstance(data, list | tuple) else [data, data]
    if len(pair) != 2:
        raise InputError("must be one number, or [charging, discharging]")
    charging, discharging = map(values.number, pair)
    for part in (charging, discharging):
        if not LEAST_EFFICIENCY <= part <= 1:
            raise InputError(f"must be from {LEAST_EFFICIENCY} to 1, not {part}: write 95% as 0.95")
    return charging, discharging


_STORAGE_KEYS: dict[str, Callable[[object], Any]] = {
    "capacity": size,
    "level": values.number,
    "reserve": size,
    "final": size,
    "efficiency": _efficiency,
    "wear": size,
}


def storage(data: object, before: Storage | None = None) -> Storage:
    """What `data` leaves out stays as it was `before`."""
    if isinstance(data, Storage):
        return data
    if not isinstance(data, Mapping):
        raise InputError(
            f'must be an object such as {{"capacity": 50, "level": 10}}, not {shown(data)}'
        )
    fields = (asdict(before) if before else {}) | _checked(data, _STORAGE_KEYS)
    if missing := [f'"{key}"' for key in ("capacity", "level") if key not in fields]:
        raise InputError(f"needs {listing(missing)}: the most energy, and the energy now")
    store = Storage(**fields)
    for key in ("reserve", "final"):
        if (fields.get(key) or 0) > store.capacity:
            raise InputError(
                f"{key} ({fields[key]}) is above capacity ({store.capacity}): give both as energies"
            )
    return store


def changed_asset(asset: Asset, change: object) -> Asset:
    if not isinstance(change, Mapping):
        raise InputError(f'must be an object with "min", "max" and "cost", not {shown(change)}')
    checks: dict[str, Callable[[object], Any]] = {
        "min": series,
        "max": series,
        "cost": cost,
        "ramp": size,
        "output": values.number,
        "storage": lambda data: storage(data, asset.storage),
    }
    return replace(asset, **_checked(change, checks))


def units(data: object) -> tuple[Asset, ...]:
    if not isinstance(data, list | tuple) or len(data) > costs.MOST_UNITS:
        raise InputError(f'must be a list of up to {costs.MOST_UNITS:,} {{"min", "max", "cost"}}')
    made = []
    for position, fields in enumerate(data, 1):
        with within(f"unit {position}"):
            made.append(fields if isinstance(fields, Asset) else changed_asset(Asset(), fields))
    return tuple(made)


def check_length(name: str, numbers: Series, steps: int) -> None:
    if isinstance(numbers, tuple) and len(numbers) != steps:
        raise InputError(
            f"{name} has {counted(len(numbers), 'number')}, and the horizon has "
            f"{counted(steps, 'step')}: give one for each step, or one number without a list"
        )


def check_asset(asset: Asset, steps: int) -> None:
    """How its keys fit each other and the horizon."""
    tariff = asdict(asset.cost) if isinstance(asset.cost, Tariff) else {}
    for name, numbers in {"min": asset.min, "max": asset.max, **tariff}.items():
        check_length(name, numbers, steps)
    if not isinstance(asset.min, tuple) and not isinstance(asset.max, tuple):
        values.check_limits(asset.min, asset.max)
        return
    for step in range(steps):
        least, most = asset.limits_in(step)
        if most < least:  # a forecast may come as near to its minimum as it likes
            with within(f"step {step + 1}"):
                values.check_limits(least, most)


def as_data(item: object) -> Any:
    """As a config has it."""
    if isinstance(item, tuple):
        return list(map(as_data, item))
    if isinstance(item, Asset | Storage | Tariff | Piecewise):
        names = item.__dataclass_fields__
        return {name: as_data(x) for name in names if (x := getattr(item, name)) is not None}
    return item


def _checked(
    data: Mapping[Any, Any], checks: Mapping[str, Callable[[object], Any]]
) -> dict[str, Any]:
    """A null changes nothing."""
    refuse_unknown(data, checks)
    fields = {}
    for key, value in data.items():
        if value is not None:
            with within(key):
                fields[key] = checks[key](value)
    return fields

"""The first and second moments of y and z, round by round (the paper's Lemmas 1 and 3)."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from agent.config.network import Config
from agent.config.planning import plan_all
from agent.errors import InputError, listing
from agent.protocol.exact.mass import UNIT, unpack
from launcher.study.cautions import caution_moments
from launcher.study.links import (
    MOST_LINKS_FOR_SECOND_MOMENTS,
    ONLY_ROBUST,
    Array,
    LinkModel,
    centred,
)
from launcher.study.truth import true_ratios


class FirstMoments(NamedTuple):
    """E[y] and E[z], indexed by round and agent."""

    y: Array
    z: Array


class SecondMoments(NamedTuple):
    """E[y yᵀ], E[z zᵀ] and E[y zᵀ], indexed by round, agent and agent."""

    yy: Array
    zz: Array
    yz: Array


def first_moments(config: Config, rounds: int, *, name: str | None = None) -> FirstMoments:
    """The moments of rounds 0 to `rounds`, with agents in the order of the config.

    `name` chooses among named values.
    """
    caution_moments(config)
    model = LinkModel(config)
    return FirstMoments(*(_first(means(model, mass), rounds) for mass in start(config, name)))


def second_moments(config: Config, rounds: int, *, name: str | None = None) -> SecondMoments:
    """As `first_moments`, for networks of up to 2,000 links, self-links included."""
    caution_moments(config)
    model, (y, z) = LinkModel(config), start(config, name)
    pairs = (y, y), (z, z), (y, z)
    return SecondMoments(*(_first(products(model, *pair), rounds) for pair in pairs))


def in_round(config: Config, round: int) -> list[dict[str, Any]]:
    """A row for each agent and named value, with second moments where the size allows them."""
    model, rows = LinkModel(config), []
    for name in config.names or [None]:
        y, z = start(config, name)
        series = {"y": means(model, y), "z": means(model, z)}
        if model.size <= MOST_LINKS_FOR_SECOND_MOMENTS:
            for key, pair in {"yy": (y, y), "zz": (z, z), "yz": (y, z)}.items():
                series[key] = (moment.diagonal() for moment in products(model, *pair))
        columns = {key: next(islice(values, round, None)) for key, values in series.items()}
        for position, id in enumerate(config.listed_ids):
            own = {key: float(column[position]) for key, column in columns.items()}
            rows.append({"id": id, **({"name": name} if name else {}), **own})
    return rows


def require_iteration(config: Config) -> None:
    if not config.problem.is_ratio:
        raise config.error(
            f"the moments are those of the robust algorithm, and {config.problem.name} uses exact "
            "tree sums: use `launcher simulate --runs` for its rounds"
        )
    if config.spec.algorithm != "robust":
        raise config.error(ONLY_ROBUST)


def start(config: Config, name: str | None) -> tuple[Array, Array]:
    """y and z in round 0."""
    require_iteration(config)
    names = config.names
    if name not in (names or [None]) and not (name is None and len(names) == 1):
        raise InputError(f"choose a value by its name: {listing(names) or 'this config has none'}")
    plans, lane = plan_all(config), names.index(name) if name else 0
    masses = [unpack(plans[index].input.mass(), lane + 1) for index in config.order]
    return np.array([ys[lane] / UNIT for ys, _ in masses]), np.array([z / UNIT for _, z in masses])


def means(model: LinkModel, mass: Array) -> Iterator[Array]:
    yield mass
    on_links = model.spread @ mass
    while True:
        yield model.deliver @ on_links
        on_links = model.mean_step(on_links)


def products(model: LinkModel, left: Array, right: Array, errors: bool = False) -> Iterator[Array]:
    """`errors` says that both vectors sum to zero, which rounding must then not undo."""
    if model.size > MOST_LINKS_FOR_SECOND_MOMENTS:
        raise InputError(
            f"second moments are limited to {MOST_LINKS_FOR_SECOND_MOMENTS:,} links, self-links "
            f"included, and this network has {model.size:,}: use `launcher simulate --runs`"
        )
    yield np.outer(left, right)
    gamma = np.outer(model.spread @ left, model.spread @ right)
    while True:
        yield model.at_agents(gamma)
        gamma = model.second_step(gamma)
        if errors:
            gamma = centred(gamma)


def predicted_square_errors(config: Config, rounds: int) -> list[float]:
    """For each round, E[Σ (y − ratio × z)²], for the first quantity."""
    y, z = start(config, config.names[0] if config.names else None)
    error = y - float(true_ratios(plan_all(config))[0]) * z
    moments = products(LinkModel(config), error, error, errors=True)
    return [float(moment.trace()) for moment in islice(moments, rounds + 1)]


def _first(series: Iterator[Array], rounds: int) -> Array:
    if rounds < 0:
        raise InputError(f"rounds must be 0 or more, not {rounds}")
    return np.array(list(islice(series, rounds + 1)))

"""A network as its config describes it, read and validated."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import permutations
from math import ceil
from pathlib import Path
from typing import Any

from agent import values
from agent.config import checks
from agent.config.connection import connection_fault
from agent.config.files import parse_json, read_text
from agent.config.kinds import Link
from agent.config.schema import Spec, parse_spec
from agent.errors import InputError, listing, shown
from agent.problems import PROBLEMS
from agent.protocol.graph.linkmap import LinkMap
from agent.protocol.loss import Delay, shortest_burst
from agent.values import AgentId

# That makes a million links.
MOST_ALL_LINKED = 1000


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    drop: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    timeout: float | None = None,
    algorithm: str | None = None,
    absent_after: float | None = None,
    timing: str | None = None,
    burst: float | None = None,
    delay: int | Sequence[int] | None = None,
) -> "Config":
    """Read a config from a file, or from a dict of the same shape. Raises `InputError`.

    The keyword arguments replace the config's own settings.
    """
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"load_config takes a path or a dict, not {shown(source)}")
    path = None if isinstance(source, Mapping) else Path(source)
    data = parse_json(read_text(path), path) if path else dict(source)  # type: ignore[arg-type]
    options = {
        "drop": drop,
        "burst": burst,
        "delay": delay,
        "seed": values.plain_whole(seed),
        "tolerance": tolerance,
        "timeout": timeout,
    }
    options_of_kind = {"algorithm": algorithm, "absent_after": absent_after, "timing": timing}
    given = {key: value for key, value in (options | options_of_kind).items() if value is not None}
    checked = parse_spec({"agents": [{"id": 0}], **given})
    try:
        spec = parse_spec(data)
    except InputError as error:
        raise InputError(f"{path or 'config'}: {error}") from None
    return Config(spec.model_copy(update={key: getattr(checked, key) for key in given}), path)


def require_config(config: object) -> None:
    if not isinstance(config, Config):
        raise InputError(f"a Config is needed, not {shown(config)}: get one from load_config")


class Config:
    """A strongly connected network. Get one from `load_config`; its attributes are internal.

    The protocol numbers agents by their sorted ids, so that the order within a file does not
    matter. `order` lists those numbers as the file has them.
    """

    def __init__(self, spec: Spec, path: Path | None) -> None:
        problem = PROBLEMS[spec.problem]
        if problem.tolerance != spec.tolerance and "tolerance" not in spec.model_fields_set:
            spec = spec.model_copy(update={"tolerance": problem.tolerance})
        if not problem.is_ratio and "algorithm" not in spec.model_fields_set:
            spec = spec.model_copy(update={"algorithm": "tree"})
        self.spec = spec
        self.path = path
        with self.blamed():
            checks.check_unique(spec)
        self.agents = sorted(spec.agents, key=lambda agent: str(agent.id))
        self.ids = [agent.id for agent in self.agents]
        self._index = {str(id): index for index, id in enumerate(self.ids)}
        self.listed_ids = [agent.id for agent in spec.agents]
        # What the problem reads of each agent, by its id and in the file's order.
        self.keys = {agent.id: agent.keys_for(problem) for agent in spec.agents}
        self.order = [self._index[str(agent.id)] for agent in spec.agents]
        self.positions = sorted(range(len(self.order)), key=self.order.__getitem__)
        self.out_links: list[dict[int, float]] = [{} for _ in self.ids]
        self.in_links: list[dict[int, float]] = [{} for _ in self.ids]
        # The links that have a burst or a delay of their own.
        self._special: dict[tuple[int, int], Link] = {}
        self._read_links()
        self._check_injection()
        self.linkmap = LinkMap(self.out_links)
        contacts = spec.leader.contacts if spec.leader else []
        self.contacts = {self.index(id, "leader.contacts") for id in contacts}
        names = {id: problem.names_of(keys) for id, keys in self.keys.items()}
        told = {id: own for id, own in names.items() if own is not None}
        # Where no agent has a value, a first input may name the values.
        self.names_are_open = not told
        with self.blamed():
            checks.check_problem(spec, problem)
            self.problem = checks.with_horizon(spec, problem, self.keys)
            checks.check_network(spec)
            self.names = checks.common_names(told)
            checks.check_names_fit(spec, self.names)
        if fault := connection_fault(self.out_links, self.ids):
            raise self.error(fault)

    def __repr__(self) -> str:
        return f"<Config of {len(self.ids)} agents and {self.link_count} links>"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path or 'config'}: {message}")

    def index(self, id: AgentId, place: str = "id") -> int:
        try:
            return self._index[str(id)]
        except KeyError:
            raise self.error(
                f'{place}: there is no agent {shown(id)}: add it to "agents", or use one of '
                + listing(self.listed_ids)
            ) from None

    @property
    def link_count(self) -> int:
        return sum(map(len, self.out_links))

    @cached_property
    def injects_loss(self) -> bool:
        if self.spec.drop_at == "network":
            return False
        on_self_links = self.spec.self_drop and self.spec.drop > 0
        return on_self_links or any(any(drops.values()) for drops in self.out_links)

    def burst(self, sender: int, receiver: int) -> float | None:
        own = self._special.get((sender, receiver))
        return self.spec.burst if own is None or own.burst is None else own.burst

    def delay(self, sender: int, receiver: int) -> Delay:
        own = self._special.get((sender, receiver))
        return self.spec.delay if own is None or own.delay is None else own.delay

    @cached_property
    def has_bursts(self) -> bool:
        if self.spec.burst is None and not self._special:
            return False
        return any(drop and self.burst(i, j) for i, j, drop in self._links())

    @cached_property
    def has_delay(self) -> bool:
        if not self.spec.delay[1] and not self._special:
            return False
        return any(self.delay(i, j)[1] for i, j, _ in self._links() if i != j)

    def weakest_links(self, most: int) -> list[tuple[AgentId, AgentId, float]]:
        """The links with the highest drop, as (from, to, drop)."""
        links = [(i, j, drop) for i in self.order for j, drop in self.out_links[i].items() if drop]
        links.sort(key=lambda link: -link[2])
        return [(self.ids[i], self.ids[j], drop) for i, j, drop in links[:most]]

    @property
    def quorum(self) -> int:
        """The fewest members that may give a result."""
        if self.spec.absent_after is None:
            return len(self.ids)
        return self.spec.quorum or len(self.ids) // 2 + 1

    def with_settings(self, **settings: object) -> "Config":
        return Config(self.spec.model_copy(update=settings), self.path)

    def without_value(self) -> list[AgentId]:
        return [id for id, keys in self.keys.items() if self.problem.lacks_input(keys)]

    def check_inputs(self) -> None:
        with self.blamed():
            self.problem.check_network(self.keys)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Puts the file's name before any error."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def _read_links(self) -> None:
        spec = self.spec
        if spec.links == "all":
            self._link_all()
            return
        for position, link in enumerate(spec.links):
            place = f"links[{position}]"
            ends = self.index(link.sender, place), self.index(link.receiver, place)
            if ends[0] == ends[1]:
                continue
            drop = spec.drop if link.drop is None else link.drop
            for sender, receiver in (ends, ends[::-1]) if spec.two_way else (ends,):
                if receiver in self.out_links[sender]:
                    self._check_repeat(link, sender, receiver, place)
                elif link.burst is not None or link.delay is not None:
                    self._special[sender, receiver] = link
                self.out_links[sender][receiver] = self.in_links[receiver][sender] = drop

    def _check_repeat(self, link: Link, sender: int, receiver: int, place: str) -> None:
        for key, earlier in (
            ("drop", self.out_links[sender][receiver]),
            ("burst", self.burst(sender, receiver)),
            ("delay", self.delay(sender, receiver)),
        ):
            own = getattr(self.spec if getattr(link, key) is None else link, key)
            if own != earlier:
                raise self.error(
                    f"{place}: the link from {self.ids[sender]} to {self.ids[receiver]} is listed "
                    f"with {key} {json.dumps(earlier)} and with {key} {json.dumps(own)}: keep one"
                )

    def _links(self) -> Iterator[tuple[int, int, float]]:
        """Each link's ends and drop, with the self-links if they drop too."""
        for sender, drops in enumerate(self.out_links):
            if self.spec.self_drop:
                yield sender, sender, self.spec.drop
            for receiver, drop in drops.items():
                yield sender, receiver, drop

    def _check_injection(self) -> None:
        if self.has_delay and self.spec.drop_at == "network":
            raise self.error('delay: with "drop_at": "network" nothing is injected: remove one')
        if not self.has_bursts:
            return
        for sender, receiver, drop in sorted(self._links(), key=lambda link: -link[2]):
            # The slack is for a figure such as 9 at drop 0.9, which floats put a little below.
            burst, least = self.burst(sender, receiver), shortest_burst(drop) * (1 - 1e-9)
            if burst is not None and burst < least:
                raise self.error(
                    f"burst: the link from {self.ids[sender]} to {self.ids[receiver]} cannot lose "
                    f"{drop:g} of its packets in runs of only {burst:g}: make burst at least "
                    f"{ceil(100 * least) / 100:g}, or lower drop"
                )

    def _link_all(self) -> None:
        if len(self.ids) > MOST_ALL_LINKED:
            raise self.error(
                f'links: "all" serves up to {MOST_ALL_LINKED:,} agents, and there are '
                f"{len(self.ids):,}: list fewer links"
            )
        for sender, receiver in permutations(self.order, 2):
            self.out_links[sender][receiver] = self.in_links[receiver][sender] = self.spec.drop

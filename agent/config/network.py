"""A validated network, and each agent's plan within it."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from hashlib import blake2b
from numbers import Integral
from pathlib import Path
from typing import Any

from agent.config import checks, values
from agent.config.connection import connection_fault
from agent.config.costs import missing_cost
from agent.config.files import parse_json, read_text
from agent.config.plan import Plan, updated
from agent.config.schema import AgentSpec, Spec, parse_spec
from agent.config.values import AgentId
from agent.errors import InputError, listing, named, shown
from agent.protocol.linkmap import LinkMap
from agent.protocol.problems import Generator, Input, Plant, Reading
from agent.protocol.problems.dispatch import Leader
from agent.protocol.role import Mode, Role


def load_config(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    drop: float | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    timeout: float | None = None,
    algorithm: str | None = None,
    absent_after: float | None = None,
) -> "Config":
    """Read a config from a file, or from a dict of the same shape. Raises `InputError`.

    The keyword arguments replace the config's own settings.
    """
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"load_config takes a path or a dict, not {shown(source)}")
    path = None if isinstance(source, Mapping) else Path(source)
    data = parse_json(read_text(path), path) if path else dict(source)  # type: ignore[arg-type]
    options = {"drop": drop, "seed": _plain(seed), "tolerance": tolerance, "timeout": timeout}
    options_of_kind = {"algorithm": algorithm, "absent_after": absent_after}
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
        if spec.problem == "least-cost" and "algorithm" not in spec.model_fields_set:
            spec = spec.model_copy(update={"algorithm": "tree"})
        self.spec = spec
        self.path = path
        with self._blamed():
            checks.check_unique(spec)
        self.agents = sorted(spec.agents, key=lambda agent: str(agent.id))
        self.ids = [agent.id for agent in self.agents]
        self._index = {str(id): index for index, id in enumerate(self.ids)}
        self.listed_ids = [agent.id for agent in spec.agents]
        self.order = [self._index[str(agent.id)] for agent in spec.agents]
        self._positions = sorted(range(len(self.order)), key=self.order.__getitem__)
        self.out_links: list[dict[int, float]] = [{} for _ in self.ids]
        self.in_links: list[dict[int, float]] = [{} for _ in self.ids]
        self._read_links()
        self.linkmap = LinkMap(self.out_links)
        contacts = spec.leader.contacts if spec.leader else []
        self._contacts = {self.index(id, "leader.contacts") for id in contacts}
        with self._blamed():
            checks.check_problem(spec)
            checks.check_network(spec)
            self.names = checks.value_names(spec)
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

    def weakest_links(self, most: int) -> list[tuple[AgentId, AgentId, float]]:
        """The links with the highest injected drop, as (from, to, drop)."""
        links = [(i, j, drop) for i in self.order for j, drop in self.out_links[i].items() if drop]
        links.sort(key=lambda link: -link[2])
        return [(self.ids[i], self.ids[j], drop) for i, j, drop in links[:most]]

    @property
    def quorum(self) -> int:
        """The fewest members that may give a result."""
        if self.spec.absent_after is None:
            return len(self.ids)
        return self.spec.quorum or len(self.ids) // 2 + 1

    @cached_property
    def digest(self) -> bytes:
        spec = self.spec
        agreed = [
            [str(id) for id in self.ids],
            [sorted(receivers) for receivers in self.out_links],
            [spec.problem, spec.algorithm, float(spec.tolerance)],
            None if spec.run_id is None else str(spec.run_id),
            # Each contact works out its own share, so copies that differ would miscount the demand.
            spec.leader and [float(spec.leader.demand), sorted(self._contacts)],
            *([self.quorum] if spec.absent_after else []),
        ]
        return _hash(b"", agreed)

    def with_run_id(self, run_id: str) -> "Config":
        return Config(self.spec.model_copy(update={"run_id": run_id}), self.path)

    def without_value(self) -> list[AgentId]:
        return [agent.id for agent in self.spec.agents if self.lacks_value(agent)]

    def lacks_value(self, agent: AgentSpec) -> bool:
        return self.spec.problem == "average" and agent.value is None and agent.weight > 0

    def check_weight(self) -> None:
        with self._blamed():
            checks.check_inputs(self.spec)

    def plans(self, rounds: int | None = None, period: float | None = None) -> list[Plan]:
        """Every agent's plan, for a run in which all start together."""
        if missing := self.without_value():
            raise self.error(
                f'there is no "value" for {named("agent", missing)}: add the values, '
                "or import the network again with --values"
            )
        self.check_weight()
        plans = [self.plan(index, rounds=rounds, period=period) for index in range(len(self.ids))]
        # Whoever starts all agents also sees all of them finish, so none need give up on others.
        return [replace(p, role=replace(p.role, roll_call=False, linger=p.timeout)) for p in plans]

    def plan(
        self,
        index: int,
        value: object = None,
        rounds: int | None = None,
        period: float | None = None,
    ) -> Plan:
        spec, rounds = self.spec, _plain(rounds)
        if rounds is not None and (type(rounds) is not int or not 0 < rounds <= values.LARGEST):
            raise InputError(f"rounds must be a whole number from 1, not {shown(rounds)}")
        if spec.algorithm == "plain" and rounds is None:
            raise self.error("the plain algorithm certifies nothing and never stops: add --rounds")
        own_input, names = self._input(index, value)
        return self._plan(self._role(index, rounds, period), own_input, names, names)

    def plan_for_calls(self, index: int) -> Plan:
        """A program's calls take the place of the problem, and always use the tree."""
        role = replace(
            self._role(index, None, None), mode=Mode.CALLS, algorithm="tree", leader=None
        )
        return self._plan(role, Reading((0,)), (), "calls")

    def _plan(self, role: Role, own_input: Input, names: tuple[str, ...], subject: object) -> Plan:
        tree = self._tree_digest if role.algorithm == "tree" else b""
        marks = self.digest, _hash(self.digest + tree, subject)
        return Plan(role, own_input, self.ids, names, *marks, self.spec.timeout, self._positions)

    def _role(self, index: int, rounds: int | None, period: float | None) -> Role:
        spec = self.spec
        if period:
            with self._blamed():
                checks.check_silence(spec, "--period", period)
        mode = Mode.ROUNDS if rounds else Mode.ONCE
        if period is not None:
            mode = Mode.FOLLOW
        round_timeout = spec.round_timeout or checks.ROUND_TIMEOUT
        return Role(
            index=index,
            agents=len(self.ids),
            in_links=self.in_links[index],
            out_links=self.out_links[index],
            linkmap=self.linkmap,
            self_drop=spec.drop if spec.self_drop else 0,
            drop_at_sender=spec.drop_at == "sender",
            seed=spec.seed,
            algorithm=spec.algorithm,
            tolerance=spec.tolerance,
            round_timeout=round_timeout,
            mode=mode,
            rounds=rounds or 0,
            period=period or 0.0,
            linger=min(max(15, 300 * round_timeout), spec.timeout),
            absent_after=spec.absent_after,
            quorum=self.quorum,
            leader=self._leader,
        )

    @cached_property
    def _tree_digest(self) -> bytes:
        """Members find later trees from the links' costs, so they must agree on those too."""
        costs = self.linkmap.costs if self.spec.absent_after else None
        return _hash(b"", [sorted(self.linkmap.tree.parents.items()), costs])

    @cached_property
    def _leader(self) -> Leader | None:
        leader = self.spec.leader
        return Leader(leader.demand, sum(1 << i for i in self._contacts)) if leader else None

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def _input(self, index: int, value: object) -> tuple[Input, tuple[str, ...]]:
        agent, problem, names = self.agents[index], self.spec.problem, self.names
        share = self._leader.share(index, -1) if self._leader else Fraction(0)
        own_input: Input
        if problem == "dispatch":
            own_input = Generator(agent.min, agent.max, agent.demand, share)
        elif problem == "least-cost":
            own_input = Plant(agent.own_units, agent.demand, share, agent.units is not None)
            if value is None and (fault := missing_cost(own_input.units, own_input.listed)):
                who = f"agent {agent.id}{':' * own_input.listed}"
                raise self.error(f"{who} {fault}: add one, or pass it with --value")
        else:
            if isinstance(value, Mapping) and all(a.value is None for a in self.agents):
                reading = values.reading(value)
                with self._blamed():
                    names = checks.fitting_names(self.spec, reading)
            own_input = Reading((0,) * (len(names) or 1), agent.weight)
            if agent.value is not None:
                own_input = updated(own_input, names, agent.value)
        if value is not None:
            own_input = updated(own_input, names, value)
        if self.lacks_value(agent):
            if value is None:
                raise self.error(f'agent {agent.id} has no "value": add one, or pass --value')
            if isinstance(value, Mapping) and len(value) < len(names):
                raise InputError(f"the first value must give all of {listing(names)}")
        return own_input, names

    def _read_links(self) -> None:
        spec = self.spec
        for position, link in enumerate(spec.links):
            place = f"links[{position}]"
            ends = self.index(link.sender, place), self.index(link.receiver, place)
            if ends[0] == ends[1]:
                continue
            drop = spec.drop if link.drop is None else link.drop
            for sender, receiver in (ends, ends[::-1]) if spec.two_way else (ends,):
                if (earlier := self.out_links[sender].setdefault(receiver, drop)) != drop:
                    raise self.error(
                        f"{place}: the link from {self.ids[sender]} to {self.ids[receiver]} is "
                        f"listed with drop {earlier} and with drop {drop}: keep one"
                    )
                self.in_links[receiver][sender] = drop


def _hash(prefix: bytes, data: object) -> bytes:
    return blake2b(prefix + json.dumps(data).encode(), digest_size=8).digest()


def _plain(whole: int | None) -> int | None:
    """NumPy's integers as Python's. Anything else is left for its own check."""
    return int(whole) if isinstance(whole, Integral) and not isinstance(whole, bool) else whole

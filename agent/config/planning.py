"""From a config to an agent's plan."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from agent import values
from agent.config import checks
from agent.config.fingerprints import fingerprint, network_digest, tree_digest
from agent.config.network import Config
from agent.config.plan import Plan
from agent.errors import InputError, named, shown
from agent.protocol.loss import Delay
from agent.protocol.problems import Input, Reading
from agent.protocol.problems.dispatch import Leader
from agent.protocol.role import LONGEST_MEASURED_WAIT, Mode, Role

# Loopback loses a packet only when a buffer overflows, so waiting costs nothing and keeps runs
# repeatable on a busy machine.
LOOPBACK_ROUND_TIMEOUT = 2.0


def plan_all(config: Config, rounds: int | None = None, period: float | None = None) -> list[Plan]:
    """Every agent's plan, for a run in which all start together."""
    if missing := config.without_value():
        raise config.error(
            f'there is no "value" for {named("agent", missing)}: add the values, '
            "or import the network again with --values"
        )
    config.check_inputs()
    planner = _Planner(config, repeatable=True)
    plans = [
        planner.solving(index, config.names, rounds, period) for index in range(len(config.ids))
    ]
    # Whoever starts all agents also sees all of them finish, so none need give up on others.
    return [replace(p, role=replace(p.role, roll_call=False, linger=p.timeout)) for p in plans]


def plan_one(
    config: Config,
    index: int,
    names: Iterable[object] = (),
    rounds: int | None = None,
    period: float | None = None,
    traced: bool = False,
) -> Plan:
    """The plan of an agent that starts on its own. With a `period`, it follows.

    It has the config's input, or zeros. `names` name the values, if the config leaves that open.
    """
    config.problem.check_installed()
    own_names = config.names
    if config.names_are_open and (zeros := dict.fromkeys(names, 0)):
        own_names = tuple(sorted(values.by_name(values.reading(zeros))))
        with config.blamed():
            checks.check_names_fit(config.spec, own_names)
    planner = _Planner(config, repeatable=traced or rounds is not None)
    return planner.solving(index, own_names, rounds, period)


def plan_calls(config: Config, index: int) -> Plan:
    """A program's calls take the place of the problem, and always use the tree."""
    planner = _Planner(config, repeatable=False)
    role = replace(planner.role(index, Mode.CALLS), algorithm="tree", leader=None)
    if _loses_only_what_is_injected(config):
        role = replace(role, exchange_timeout=LOOPBACK_ROUND_TIMEOUT)
    return planner.plan(role, Reading((0,)), (), "calls")


def _injects(config: Config) -> bool:
    return config.injects_loss or config.has_delay


def _loses_only_what_is_injected(config: Config) -> bool:
    spec = config.spec
    is_local = all(agent.address and agent.address.is_loopback for agent in config.agents)
    return is_local and _injects(config) and spec.drop_at == "receiver" and not spec.round_timeout


class _Planner:
    """It works out only once what all plans share."""

    def __init__(self, config: Config, repeatable: bool) -> None:
        """A run that is `repeatable` has fixed timing, unless the config says otherwise."""
        spec = config.spec
        repeatable = repeatable or _injects(config) or spec.round_timeout is not None
        self._adaptive = spec.timing == "adaptive" if spec.timing else not repeatable
        self._config = config
        self._digest = network_digest(config)
        leader, contacts = config.spec.leader, sum(1 << index for index in config.contacts)
        self._leader = Leader(leader.demand, contacts) if leader else None

    def solving(
        self, index: int, names: tuple[str, ...], rounds: int | None, period: float | None
    ) -> Plan:
        config, rounds = self._config, values.plain_whole(rounds)
        if rounds is not None and (type(rounds) is not int or not 0 < rounds <= values.LARGEST):
            raise InputError(f"rounds must be a whole number from 1, not {shown(rounds)}")
        if config.spec.algorithm == "plain" and rounds is None:
            raise config.error(
                "the plain algorithm certifies nothing and never stops: add --rounds"
            )
        own_input = config.problem.first_input(config.keys[config.ids[index]], names)
        if self._leader:
            own_input = own_input.with_share(self._leader.share(index, -1))
        if period is None:
            role = self.role(index, Mode.ROUNDS if rounds else Mode.ONCE, rounds=rounds or 0)
        else:
            with config.blamed():
                checks.check_silence(config.spec, "--period", period)
            role = self.role(index, Mode.FOLLOW, period=period)
        return self.plan(role, own_input, names, names)

    def plan(self, role: Role, own_input: Input, names: tuple[str, ...], subject: object) -> Plan:
        config = self._config
        tree = self._tree_digest if role.algorithm == "tree" else b""
        return Plan(
            role=role,
            problem=config.problem,
            input=own_input,
            ids=config.ids,
            names=names,
            digest=self._digest,
            fingerprint=fingerprint(self._digest + tree, subject),
            timeout=config.spec.timeout,
            positions=config.positions,
        )

    def role(self, index: int, mode: Mode, rounds: int = 0, period: float = 0.0) -> Role:
        config, spec = self._config, self._config.spec
        round_timeout = spec.round_timeout or checks.ROUND_TIMEOUT
        # A delay counts rounds, which an adaptive tree would not wait for.
        uses_tree = mode is Mode.CALLS or spec.algorithm == "tree"
        adaptive = self._adaptive and not (uses_tree and config.has_delay)
        # With adaptive timing, the config's figure only limits the waits.
        usual_wait = min(round_timeout, checks.ROUND_TIMEOUT) if adaptive else round_timeout
        return Role(
            index=index,
            agents=len(config.ids),
            in_links=self._injected(config.in_links[index]),
            out_links=self._injected(config.out_links[index]),
            linkmap=config.linkmap,
            bursts=self._bursts(index),
            delays=self._delays(index),
            self_drop=spec.drop if spec.self_drop else 0,
            drop_at_sender=spec.drop_at == "sender",
            seed=spec.seed,
            algorithm=spec.algorithm,
            tolerance=spec.tolerance,
            round_timeout=usual_wait,
            adaptive=adaptive,
            wait_limit=spec.round_timeout or LONGEST_MEASURED_WAIT,
            mode=mode,
            rounds=rounds,
            period=period,
            linger=min(max(15, 300 * round_timeout), spec.timeout),
            absent_after=spec.absent_after,
            quorum=config.quorum,
            leader=self._leader,
        )

    def _bursts(self, index: int) -> dict[tuple[int, int], float]:
        config = self._config
        if not config.has_bursts:
            return {}
        links = [(i, index) for i in config.in_links[index]]
        links += [(index, j) for j in (index, *config.out_links[index])]
        return {link: burst for link in links if (burst := config.burst(*link))}

    def _delays(self, index: int) -> dict[int, Delay]:
        config = self._config
        senders = config.in_links[index] if config.has_delay else ()
        return {i: delay for i in senders if (delay := config.delay(i, index))[1]}

    def _injected(self, drops: dict[int, float]) -> dict[int, float]:
        return dict.fromkeys(drops, 0.0) if self._config.spec.drop_at == "network" else drops

    @cached_property
    def _tree_digest(self) -> bytes:
        return tree_digest(self._config)

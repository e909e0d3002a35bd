"""The checks that span a config's keys. Each raises `InputError`, without the file's name."""

from collections.abc import Iterable, Mapping

from agent.config.schema import Spec
from agent.errors import InputError, listing
from agent.network.codec import MAX_DATAGRAM, largest_datagram
from agent.problems import PROBLEMS, all_keys
from agent.problems.base import Keys, Problem
from agent.problems.schedule.assets import check_length
from agent.protocol.exact.contribution import MOST_NUMBERS
from agent.protocol.problems.schedule.assets import Horizon
from agent.values import AgentId

ROUND_TIMEOUT = 0.05
# A silence must outlast this many rounds, or any slow round would be taken for one.
LEAST_SILENT_ROUNDS = 4


def check_unique(spec: Spec) -> None:
    seen: dict[object, int] = {}
    for position, agent in enumerate(spec.agents):
        for key, name in (("id", str(agent.id)), ("address", agent.address)):
            if name is not None and (first := seen.setdefault(name, position)) != position:
                raise InputError(
                    f"agents[{position}]: duplicate {key} {name}, which agents[{first}] "
                    f"has too: give each agent its own"
                )
    if spec.collector in seen:
        raise InputError("collector: an agent has this address too: choose another port")


def check_problem(spec: Spec, problem: Problem) -> None:
    def cure(others: Iterable[Problem]) -> str:
        other = next(iter(others)).name
        return f'has no meaning in {problem.name}: remove it, or set "problem": "{other}"'

    if spec.leader and not problem.has_demand:
        raise InputError(f"leader: {cure(p for p in PROBLEMS.values() if p.has_demand)}")
    planners = [other for other in PROBLEMS.values() if other.example_horizon]
    if spec.horizon and problem not in planners:
        raise InputError(f"horizon: {cure(planners)}")
    if spec.leader and isinstance(spec.leader.demand, tuple) and problem not in planners:
        raise InputError(f"leader.demand: a list {cure(planners)}")
    keys = all_keys()
    for position, agent in enumerate(spec.agents):
        for name, value in agent.given.items():
            if name not in problem.keys and value != keys[name].default:
                owners = [other for other in PROBLEMS.values() if name in other.keys]
                raise InputError(f"agents[{position}].{name}: {cure(owners)}")
    if not problem.is_ratio and spec.algorithm != "tree":
        raise InputError(
            f'algorithm: {problem.name} always uses the tree: leave out "{spec.algorithm}"'
        )


def with_horizon(spec: Spec, problem: Problem, agents: Mapping[AgentId, Keys]) -> Problem:
    """The problem as this config sets it. Call after `check_problem`."""
    if not problem.example_horizon:
        return problem
    if not spec.horizon:
        raise InputError(
            'horizon: is missing: add one such as {"steps": 24, "step_hours": 1}, or fill it in '
            "from a table with `launcher import --profile`"
        )
    if spec.leader:
        check_length("leader.demand", spec.leader.demand, spec.horizon.steps)
    return problem.over(Horizon(spec.horizon.steps, spec.horizon.step_hours), agents)


def check_network(spec: Spec) -> None:
    if spec.multicast and spec.drop_at == "sender":
        raise InputError('drop_at: a multicast datagram serves all links at once: use "receiver"')
    if spec.self_drop and spec.drop_at == "network":
        raise InputError('self_drop: with "drop_at": "network" nothing is injected: remove one')
    if spec.absent_after is None:
        if spec.quorum is not None:
            raise InputError('quorum: without "absent_after" every agent is needed: set that too')
        return
    if spec.algorithm == "plain":
        raise InputError("absent_after: the plain algorithm proves no count: use robust or tree")
    if spec.quorum is not None and not 1 <= spec.quorum <= len(spec.agents):
        raise InputError(
            f"quorum: must be from 1 to {len(spec.agents)}, the number of agents, not {spec.quorum}"
        )
    check_silence(spec, "round_timeout", spec.round_timeout or ROUND_TIMEOUT)


def check_silence(spec: Spec, name: str, seconds: float) -> None:
    if spec.absent_after is not None and spec.absent_after < LEAST_SILENT_ROUNDS * seconds:
        raise InputError(
            f"absent_after: {spec.absent_after:g} s would take a slow round for a dead link: make "
            f"it at least {LEAST_SILENT_ROUNDS * seconds:g}, or lower {name} from {seconds:g}"
        )


def common_names(names: Mapping[AgentId, tuple[str, ...]]) -> tuple[str, ...]:
    """From the names of each agent that tells them."""
    first_id, first = next(iter(names.items()), (0, ()))
    for id, own in names.items():
        if own != first:
            raise InputError(
                f"agent {id} gives {listing(own) or 'one number'}, but agent "
                f"{first_id} gives {listing(first) or 'one number'}: give all the same"
            )
    return first


def check_names_fit(spec: Spec, names: tuple[str, ...]) -> None:
    def fits(count: int) -> bool:
        return largest_datagram(len(spec.agents), count, bool(spec.absent_after)) <= MAX_DATAGRAM

    if len(names) > MOST_NUMBERS:
        raise InputError(f"{len(names):,} named values are too many: the limit is {MOST_NUMBERS:,}")
    if spec.algorithm != "tree" and not fits(len(names)):
        raise InputError(
            f"{len(names)} named values do not fit a datagram of 1,200 bytes, which holds "
            f'{max(filter(fits, range(20)))} in this network: set "algorithm": "tree", or average '
            "the others in a second run"
        )

"""The checks that span a config's keys. Each raises `InputError`, without the file's name."""

from agent.config.costs import missing_cost
from agent.config.schema import AgentSpec, Spec
from agent.errors import InputError, listing
from agent.network.codec import MAX_DATAGRAM, largest_datagram
from agent.protocol.contribution import MOST_NUMBERS

ROUND_TIMEOUT = 0.05
# A silence must outlast this many rounds, or any slow round would be taken for one.
LEAST_SILENT_ROUNDS = 4

_KEYS = {
    "average": ("value", "weight"),
    "dispatch": ("min", "max", "demand"),
    "least-cost": ("min", "max", "demand", "cost", "units"),
}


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


def check_problem(spec: Spec) -> None:
    def cure(other: str) -> str:
        return f'has no meaning in {spec.problem}: remove it, or set "problem": "{other}"'

    if spec.leader and spec.problem == "average":
        raise InputError(f"leader: {cure('dispatch')}")
    foreign = {
        key: (problem, AgentSpec.model_fields[key].default)
        for problem, keys in reversed(_KEYS.items())
        for key in keys
        if key not in _KEYS[spec.problem]
    }
    for position, agent in enumerate(spec.agents):
        for key, (problem, default) in foreign.items():
            if getattr(agent, key) != default:
                raise InputError(f"agents[{position}].{key}: {cure(problem)}")
    if spec.problem == "least-cost" and spec.algorithm != "tree":
        raise InputError(
            f'algorithm: least-cost always uses the tree: leave out "{spec.algorithm}"'
        )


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


def check_inputs(spec: Spec) -> None:
    """For a whole network's config. A host's copy may leave out the others' inputs."""
    if not any(agent.weight for agent in spec.agents):
        raise InputError('every "weight" is 0, so there is no average: give one agent weight')
    if spec.problem != "average" and all(u.min == u.max for a in spec.agents for u in a.own_units):
        raise InputError('no agent has capacity to share out: give one a "max" above its "min"')
    for agent in spec.agents if spec.problem == "least-cost" else ():
        if fault := missing_cost(agent.own_units, agent.units is not None):
            raise InputError(f"agent {agent.id}{':' * bool(agent.units)} {fault}: add one")


def value_names(spec: Spec) -> tuple[str, ...]:
    valued = [agent for agent in spec.agents if agent.value is not None]
    names = fitting_names(spec, valued[0].value) if valued else ()
    for agent in valued:
        if (own := _names(agent.value)) != names:
            raise InputError(
                f"agent {agent.id} gives {listing(own) or 'one number'}, but agent "
                f"{valued[0].id} gives {listing(names) or 'one number'}: give all the same"
            )
    return names


def fitting_names(spec: Spec, value: object) -> tuple[str, ...]:
    def fits(count: int) -> bool:
        return largest_datagram(len(spec.agents), count, bool(spec.absent_after)) <= MAX_DATAGRAM

    names = _names(value)
    if len(names) > MOST_NUMBERS:
        raise InputError(f"{len(names):,} named values are too many: the limit is {MOST_NUMBERS:,}")
    if spec.algorithm != "tree" and not fits(len(names)):
        raise InputError(
            f"{len(names)} named values do not fit a datagram of 1,200 bytes, which holds "
            f'{max(filter(fits, range(20)))} in this network: set "algorithm": "tree", or average '
            "the others in a second run"
        )
    return names


def _names(value: object) -> tuple[str, ...]:
    return tuple(sorted(value)) if isinstance(value, dict) else ()

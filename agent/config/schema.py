"""The shape of a config file, as a pydantic model. `agent.config` checks how its parts fit."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from agent.config.kinds import (
    Burst,
    Drop,
    Group,
    Hours,
    Id,
    Links,
    Numbers,
    ProblemName,
    Rounds,
    Seconds,
    Tolerance,
    Unicast,
    Version,
)
from agent.errors import InputError, refuse_unknown, shown
from agent.problems import DEFAULT_PROBLEM, PROBLEMS, all_keys
from agent.problems.base import Key, Keys, Problem
from agent.problems.schedule.assets import MOST_STEPS
from agent.values import MAX_AGENTS


class _Model(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")

    @classmethod
    def _key_names(cls, context: Any) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object, info: ValidationInfo) -> object:
        if not isinstance(data, dict):
            raise InputError(f"must be an object in braces, not {shown(data)}")
        refuse_unknown(data, cls._key_names(info.context))
        return data


class _KeyFault(InputError):
    def __init__(self, key: str, cause: InputError) -> None:
        super().__init__(cause)
        self.key = key


class _Context(NamedTuple):
    """The config's problem, and how to read each key that an agent may have."""

    problem: Problem
    keys: Mapping[str, Key]


class AgentSpec(_Model):
    """One agent: who it is, where it listens, and its input."""

    model_config = ConfigDict(extra="allow")

    id: Id = Field(description='An integer or a name. 3 and "3" are the same agent.')
    address: Unicast | None = Field(
        None,
        description="Where the agent listens, as host:port or [v6]:port. With a key, only one "
        "agent needs an address. `launcher run` ignores it, and takes free loopback ports.",
    )

    @property
    def given(self) -> dict[str, Any]:
        """The keys that problems bring, as far as the config sets them."""
        return self.model_extra or {}

    def keys_for(self, problem: Problem) -> Keys:
        return {name: self.given.get(name, key.default) for name, key in problem.keys.items()}

    @classmethod
    def _key_names(cls, context: _Context) -> list[str]:
        return [*super()._key_names(context), *context.keys]

    @model_validator(mode="after")
    def _check_given(self, info: ValidationInfo) -> Self:
        assert isinstance(info.context, _Context) and self.model_extra is not None
        given = self.model_extra
        for name, key in info.context.keys.items():
            # Each is put back in turn, so that a config is written in the order of the keys.
            if name in given and (
                (value := given.pop(name)) is not None or key.default is not None
            ):
                try:
                    given[name] = key.check(value)
                except InputError as error:
                    raise _KeyFault(name, error) from None
        info.context.problem.check_agent(self.keys_for(info.context.problem))
        return self


class HorizonSpec(_Model):
    """The steps of a schedule."""

    steps: int = Field(ge=1, le=MOST_STEPS, description=f"How many steps, up to {MOST_STEPS}.")
    step_hours: Hours = Field(1, description="The length of one step, in hours.")


class LeaderSpec(_Model):
    """A demand from outside, split evenly among the agents that it is told to."""

    demand: Numbers = Field(description="The demand. In a schedule it may be a list by step.")
    contacts: list[Id] = Field(
        min_length=1,
        fail_fast=True,
        description="The ids of the agents that are told it. Those that are members split it "
        "evenly, and with none there is no result.",
    )


class Spec(_Model):
    """A ratio-consensus network."""

    json_schema: str | None = Field(
        None, alias="$schema", description="For editors: a file that `launcher schema` wrote."
    )
    version: Version = Field(1, description="The version of the config's format.")
    agents: list[AgentSpec] = Field(
        min_length=1,
        max_length=MAX_AGENTS,
        fail_fast=True,
        description=f"The list of all agents, up to {MAX_AGENTS:,}.",
    )
    links: Links = Field(
        [],
        description='One-way links, each `[from, to]`, or `"all"` to link every agent to every '
        'other. A link written as `{"from": 1, "to": 2, "drop": 0.3}` may have its own `drop`, '
        "`burst` and `delay`. Every agent must reach every other along the links.",
    )
    two_way: bool = Field(False, description="Every link also runs backwards.")
    problem: ProblemName = Field(
        DEFAULT_PROBLEM, description=f"What the agents work out: {', '.join(PROBLEMS)}."
    )
    horizon: HorizonSpec | None = Field(None, description="The steps of a schedule.")
    leader: LeaderSpec | None = Field(None, description="A demand that belongs to no one agent.")
    drop: Drop = Field(
        0,
        description="The share of packets that each link loses, below 1. The paper's q is "
        "1 − `drop`. This loss is injected on top of any real loss, unless drop_at says otherwise. "
        "The tree depends on each link's `drop`, so use the same values on every host.",
    )
    burst: Burst | None = Field(
        None,
        description="Packets are lost in runs of this mean length, in rounds. It must be at least "
        "`drop` / (1 − `drop`). Without it, each loss is independent.",
    )
    delay: Rounds = Field(
        (0, 0),
        description="Each packet is held for so many rounds. With `[least, most]`, each gets its "
        "own delay, so packets overtake each other.",
    )
    self_drop: bool = Field(
        False, description="An agent's link to itself loses packets too, as in the paper's figures."
    )
    drop_at: Literal["receiver", "sender", "network"] = Field(
        "receiver",
        description="With `receiver`, a lost packet is thrown away on arrival, and costs no "
        "waiting. With `sender` it is never sent, so the receiver waits for it. With `network` "
        "nothing is injected: `drop` describes real loss, and guides the tree and the predictions.",
    )
    seed: int = Field(
        0, ge=-(2**64), le=2**64, description="The seed that fixes every injected drop and delay."
    )
    algorithm: Literal["robust", "tree", "plain"] = Field(
        "robust",
        description="`robust` is the paper's iteration, and `tree` adds along a spanning tree. "
        "`plain` is the iteration without running totals, which needs --rounds and is wrong "
        "under loss.",
    )
    tolerance: Tolerance = Field(
        1e-9,
        description="The widest gap between the bounds of a certified result. In a schedule it is "
        "a share of the sum of the sizes of all cost terms, and 1e-5 by default.",
    )
    timing: Literal["fixed", "adaptive"] | None = Field(
        None,
        description="With `adaptive`, agents measure how long to wait for a packet. With `fixed`, "
        "they wait round_timeout. The default is `adaptive`, except where a run is meant to "
        "repeat: under `launcher run` and `launcher simulate`, with injected loss or delay, with "
        "--rounds or --trace, and where round_timeout is set.",
    )
    round_timeout: Seconds | None = Field(
        None,
        description="With fixed timing, the seconds that a round waits for a packet. Set it above "
        "the slowest link's delay. It is 0.05 if unset, and longer under `launcher run`. With "
        "adaptive timing it is the longest wait, which is 2 if unset.",
    )
    timeout: Seconds = Field(120, description="The seconds without a result before giving up.")
    absent_after: Seconds | None = Field(
        None,
        description="After so many seconds of silence a link counts as down, and the rest go on. "
        "Without it, every agent and link is needed.",
    )
    quorum: int | None = Field(
        None,
        description="With absent_after, the fewest members that may give a result. It is more "
        "than half of the agents if unset.",
    )
    multicast: Group | None = Field(
        None,
        description="A group such as `239.255.0.1:9000` or `[ff02::1234%eth0]:9000`. Each agent "
        "then sends one datagram to all, and needs no address. An IPv4 address, or --bind, "
        "chooses the interface.",
    )
    collector: Unicast | None = Field(
        None, description="The host:port of `launcher gather`. Leave it out if you run none."
    )
    collector_timeout: Seconds | None = Field(
        None,
        description="The seconds for which a finished agent offers its result to the gatherer. "
        "It is 10 if unset.",
    )
    key_file: str | None = Field(
        None,
        description="The file with the shared key, relative to the config. The environment "
        "variable CONSENSUS_KEY wins over it.",
    )
    run_id: Id | None = Field(
        None, description="A name for this run. Agents refuse the packets of any other."
    )


def parse_spec(data: object) -> Spec:
    """Raises `InputError` with the place and the cure of the first fault."""
    agents = data.get("agents") if isinstance(data, dict) else None
    if isinstance(agents, list) and len(agents) > MAX_AGENTS:
        raise InputError(f"has {len(agents):,} agents, and the limit is 4,096: use a part of it")
    named = data.get("problem") if isinstance(data, dict) else None
    problem = PROBLEMS.get(str(named), PROBLEMS[DEFAULT_PROBLEM])
    try:
        return Spec.model_validate(data, context=_Context(problem, {**all_keys(), **problem.keys}))
    except ValidationError as error:
        fault = error.errors()[0]
    path, owner = fault["loc"], ""
    if fault["type"] == "value_error":
        cause = fault["ctx"]["error"]
        message = str(cause)
        if isinstance(cause, _KeyFault):
            path, owner = (*path, cause.key), _owner(problem, agents, path[1], cause.key)
    elif fault["type"] == "missing":
        message = "is missing: add it"
    elif fault["type"] == "too_short":
        message = "is empty: list at least one agent"
    else:
        message = f"{fault['msg'].replace('Input should', 'must')}, not {shown(fault['input'])}"
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).removeprefix(".")
    raise InputError(f"{place}: {message}{owner}" if place else message)


def _owner(problem: Problem, agents: Any, position: int | str, key: str) -> str:
    """Within a nested key, people know an agent by its name, and not by its place in the list."""
    nested = key in problem.nested_keys or key not in problem.keys
    return f" (agent {shown(agents[position]['id'])})" if nested else ""


def json_schema() -> dict[str, Any]:
    """The models' own, with what the problems bring."""
    schema = Spec.model_json_schema()
    schema["properties"]["problem"]["enum"] = list(PROBLEMS)
    agent = schema["$defs"]["AgentSpec"]
    agent["additionalProperties"] = False
    for name, key in all_keys().items():
        kinds = [problem.keys[name] for problem in PROBLEMS.values() if name in problem.keys]
        # Where several problems have a key, the last takes all that the others take.
        own = dict(kinds[-1].schema)
        if key.default is None:
            own = {"anyOf": [*own.get("anyOf", [own]), {"type": "null"}]}
        description = " ".join(dict.fromkeys(kind.description for kind in kinds))
        own |= {"default": key.default, "description": description, "title": name.title()}
        agent["properties"][name] = own
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}

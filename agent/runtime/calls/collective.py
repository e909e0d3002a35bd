"""Sums across the network, as calls inside your own program."""

import asyncio
import os
from collections.abc import Sequence
from types import TracebackType
from typing import Self, TypeVar

from agent import values
from agent.config.network import Config, load_config, require_config
from agent.config.planning import plan_calls
from agent.errors import InputError
from agent.protocol.roster import ones
from agent.runtime.calls.arguments import REFUSED, Call
from agent.runtime.calls.calling import CallingThread
from agent.runtime.connection.wiring import locate, warn_if_exposed
from agent.values import AgentId

T = TypeVar("T")

# How long a program that has raised still hands on the last total.
_HANDOVER_SECONDS = 2.0


class Collective:
    """One agent whose program makes the same calls as every other's, in the same order.

    Without arguments, the config's path and the id come from CONSENSUS_CONFIG and CONSENSUS_ID.
    `bind`, `join` and `advertise` are those of `Agent`.

    An argument is a number, or a list, dict or NumPy array of numbers, and the answer has its
    shape. It is exact, rounded once to floats, and the same at every agent.

    A call raises `InputError` if any agent's argument is bad or the agents' calls differ, and
    `NetworkError` if no answer can come. Leaving the block waits until all have the last answer.
    """

    def __init__(
        self,
        config: Config | None = None,
        id: AgentId | None = None,
        *,
        bind: str | None = None,
        join: str | Sequence[str] | None = None,
        advertise: str | None = None,
    ) -> None:
        config = load_config(_variable("CONSENSUS_CONFIG")) if config is None else config
        require_config(config)
        index = config.index(values.agent_id(_variable("CONSENSUS_ID") if id is None else id))
        self._plan = plan_calls(config, index)
        self._wiring = locate(config, index, bind, join, advertise)
        warn_if_exposed(f"agent {self.id}", self._wiring.listen, self._wiring.key)
        self._thread: CallingThread | None = None
        self._open = False
        self._absent = 0

    @property
    def id(self) -> AgentId:
        return self._plan.id

    @property
    def size(self) -> int:
        """How many agents the last answer counts. At first, all of the config."""
        return self._plan.role.agents - self._absent.bit_count()

    @property
    def absent(self) -> tuple[AgentId, ...]:
        """The agents that the last answer does not count, in config order."""
        return self._plan.in_config_order(ones(self._absent))

    async def __aenter__(self) -> Self:
        if self._thread:
            raise RuntimeError("a Collective runs once: make a new one")
        self._thread = CallingThread(self._plan, self._wiring)
        try:
            await asyncio.wrap_future(self._thread.opened)
        except BaseException:
            self._thread.close(0)
            raise
        self._open = True
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        assert self._thread
        self._open, timeout = False, self._plan.timeout
        self._thread.close(min(timeout, _HANDOVER_SECONDS) if error else timeout)
        try:
            await asyncio.wrap_future(self._thread.ended)
        finally:
            self._thread.close(0)

    async def average(self, value: T) -> T:
        return await self._call("average", value)

    async def sum(self, value: T) -> T:
        return await self._call("sum", value)

    async def minimum(self, value: T) -> T:
        return await self._call("minimum", value)

    async def maximum(self, value: T) -> T:
        return await self._call("maximum", value)

    async def _call(self, operation: str, value: T) -> T:
        if not (self._thread and self._open):
            raise RuntimeError("calls belong inside `async with Collective() as peers`")
        try:
            call = Call(operation, value)
        except InputError:
            self._thread.call(REFUSED).cancel()
            raise
        total = await self._thread.call(call.contribution)
        self._absent = (1 << self._plan.role.agents) - 1 & ~total.counted
        answer: T = call.answer(total.numbers, self.size)
        return answer


def _variable(name: str) -> str:
    if not (value := os.environ.get(name, "").strip()):
        raise InputError(
            f"{name} is not set: set it, start the program with `launcher exec`, "
            "or pass a config and an id"
        )
    return value

"""Sums across the network, as calls inside your own program."""

import asyncio
import os
from collections.abc import Sequence
from concurrent.futures import Future, wait
from types import TracebackType
from typing import Any, Self, TypeVar, overload

from agent import values
from agent.config.network import Config, load_config, require_config
from agent.config.planning import plan_calls
from agent.errors import InputError
from agent.runtime.calls.session import Pending, Session
from agent.runtime.calls.tickets import WAIT_SECONDS
from agent.runtime.connection.wiring import locate, warn_if_exposed
from agent.values import AgentId

T = TypeVar("T")


class _Peers:
    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def id(self) -> AgentId:
        return self._session.plan.id

    @property
    def size(self) -> int:
        """How many agents the last answer counts. At first, all of the config."""
        return self._session.size

    @property
    def absent(self) -> tuple[AgentId, ...]:
        """The agents that the last answer does not count, in config order."""
        return self._session.absent

    @property
    def in_neighbours(self) -> tuple[AgentId, ...]:
        """The agents that have a link to this one, in config order. Some may be absent."""
        return self._session.plan.in_config_order(self._session.plan.role.in_links)

    @property
    def out_neighbours(self) -> tuple[AgentId, ...]:
        """The agents to which this one has a link, in config order. Some may be absent."""
        return self._session.plan.in_config_order(self._session.plan.role.out_links)


class BlockingCollective(_Peers):
    """What `with Collective() as peers` gives: the same calls, without `await`."""

    def average(self, value: T) -> T:
        return self._call("average", value)

    def sum(self, value: T) -> T:
        return self._call("sum", value)

    def minimum(self, value: T) -> T:
        return self._call("minimum", value)

    def maximum(self, value: T) -> T:
        return self._call("maximum", value)

    def exchange(self, value: T, *, reliable: bool = False) -> dict[AgentId, T]:
        """Send the value on each out-link, and get the newest of each in-neighbour that was heard.

        It may be lost or late. With `reliable`, this exchange's value comes from every in-neighbour
        that is a member.
        """
        heard: dict[AgentId, T] = _blocked(self._session.exchange(value, reliable))
        return heard

    @overload
    def admit(self) -> None: ...

    @overload
    def admit(self, state: T) -> T: ...

    def admit(self, state: object = None) -> object:
        """Let agents come back here. A member gets its own state, and a newcomer the members'."""
        return _blocked(self._session.admit(state))

    def _call(self, operation: str, value: T) -> T:
        answer: T = _blocked(self._session.call(operation, value))
        return answer


class Collective(_Peers):
    """One agent whose program makes the same calls as every other's, in the same order.

    Use `with` for blocking calls, and `async with` for calls that are awaited. Leaving the block
    waits until all have the last answer.

    Without arguments, the config's path and the id come from CONSENSUS_CONFIG and CONSENSUS_ID.
    `bind`, `join` and `advertise` are those of `Agent`.

    An argument is a number, or a list, dict or array of numbers, and the answer has its shape. It
    is exact, rounded once to floats, and the same at every agent.

    A call raises `InputError` if any agent's argument is bad or the agents' calls differ, and
    `NetworkError` if no answer can come. If that is `LeftOut`, `admit` brings the agent back.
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
        plan, wiring = plan_calls(config, index), locate(config, index, bind, join, advertise)
        warn_if_exposed(f"agent {plan.id}", wiring.listen, wiring.key)
        super().__init__(Session(plan, wiring))

    def __enter__(self) -> BlockingCollective:
        opened = self._session.open(None)
        try:
            _wait_for(opened)
        except BaseException:
            self._session.abort()
            raise
        return BlockingCollective(self._session)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._session.is_in_a_child:
            return
        try:
            _wait_for(self._session.close(error is not None))
        finally:
            self._session.abort()

    async def __aenter__(self) -> Self:
        opened = self._session.open(asyncio.get_running_loop())
        try:
            await asyncio.wrap_future(opened)
        except BaseException:
            self._session.abort()
            raise
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._session.is_in_a_child:
            return
        try:
            await asyncio.wrap_future(self._session.close(error is not None))
        finally:
            self._session.abort()

    async def average(self, value: T) -> T:
        return await self._call("average", value)

    async def sum(self, value: T) -> T:
        return await self._call("sum", value)

    async def minimum(self, value: T) -> T:
        return await self._call("minimum", value)

    async def maximum(self, value: T) -> T:
        return await self._call("maximum", value)

    async def exchange(self, value: T, *, reliable: bool = False) -> dict[AgentId, T]:
        """As `BlockingCollective.exchange`."""
        heard: dict[AgentId, T] = await _awaited(self._session.exchange(value, reliable))
        return heard

    @overload
    async def admit(self) -> None: ...

    @overload
    async def admit(self, state: T) -> T: ...

    async def admit(self, state: object = None) -> object:
        """Let agents come back here. A member gets its own state, and a newcomer the members'."""
        return await _awaited(self._session.admit(state))

    async def _call(self, operation: str, value: T) -> T:
        answer: T = await _awaited(self._session.call(operation, value))
        return answer


def _blocked(pending: Pending) -> Any:
    return pending.finish(pending.ticket.block())


async def _awaited(pending: Pending) -> Any:
    return pending.finish(await pending.ticket.wait())


def _wait_for(future: Future[None]) -> None:
    while not future.done():
        wait([future], WAIT_SECONDS)
    future.result()


def _variable(name: str) -> str:
    if not (value := os.environ.get(name, "").strip()):
        raise InputError(
            f"{name} is not set: set it, start the program with `launcher exec`, "
            "or pass a config and an id"
        )
    return value

"""What every source of events offers."""

from abc import abstractmethod
from contextlib import AbstractContextManager
from typing import Any

from agent.config.network import Config
from agent.errors import InputError
from launcher.events import Event


class Source(AbstractContextManager[Any]):
    """It holds its processes or its socket while its `with` block is open.

    A reader calls `wait` and `events` in turn. Where threads share a source, they must hold one
    lock for every call but `wait`.
    """

    config: Config
    # When a run that stops has had its time, by the monotonic clock.
    deadline: float

    @abstractmethod
    def wait(self, seconds: float) -> None:
        """Until there may be events, and for `seconds` at most."""

    @abstractmethod
    def events(self) -> list[Event]:
        """What has happened since the last call. It never waits."""

    def causes(self) -> str:
        """What the source knows about results that have not come."""
        return ""

    def cuts(self) -> set[tuple[int, int]] | None:
        """The links that are cut. None where the agents cannot be acted on."""
        return None

    def act(self, verb: str, agent: object, value: object) -> list[Event]:
        """Do an action in a scenario's words. An `InputError` changes nothing."""
        raise InputError("these agents run elsewhere, and can only be watched")

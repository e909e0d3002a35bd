"""Faults that take many packets to show: two processes with one id, and long packets lost."""

from dataclasses import dataclass
from math import inf

from agent.network.seal import MAX_DATAGRAM
from agent.protocol.packet import AnyMessage

# After a restart, the former process's last packets come only for a moment.
_TWIN_SECONDS = 2.0
_TWIN_TURNS = 10
_TWIN_FORGOTTEN_AFTER = 5.0
# Every IPv4 path carries UDP packets of this many bytes.
_SAFE_BYTES = 548


@dataclass(slots=True)
class _Turns:
    """How two processes of one sender have taken turns."""

    former: int | None
    count: int = 0
    first_at: float = inf
    last_at: float = -inf


class Symptoms:
    def __init__(self) -> None:
        self._incarnations: dict[int, int] = {}
        self._turns: dict[int, _Turns] = {}
        self._longest_sent = self._longest_heard = 0

    def hear(self, packet: AnyMessage, size: int, now: float) -> None:
        if size > self._longest_heard:
            self._longest_heard = size
        if packet.incarnation != self._incarnations.get(packet.sender):
            self._note_turn(packet.sender, packet.incarnation, now)

    def send(self, size: int) -> None:
        if size > self._longest_sent:
            self._longest_sent = size

    def forget_sizes(self) -> None:
        """The sum has got on, so they are not to blame."""
        self._longest_sent = self._longest_heard = 0

    def twins(self, now: float) -> list[int]:
        """The agents as which two processes are running."""
        return [
            sender
            for sender, turns in self._turns.items()
            if turns.count >= _TWIN_TURNS
            and turns.first_at + _TWIN_SECONDS < turns.last_at
            and now < turns.last_at + _TWIN_FORGOTTEN_AFTER
        ]

    def size_fault(self, has_part_of_a_list: bool) -> str | None:
        """In words, if only short packets seem to get through."""
        needed = MAX_DATAGRAM if has_part_of_a_list else self._longest_sent
        if needed <= _SAFE_BYTES or not 0 < self._longest_heard < 0.9 * needed:
            return None
        return (
            f"no packet of more than {self._longest_heard:,} bytes arrives, and this sum needs "
            f"some of up to {MAX_DATAGRAM:,}: check that every link passes that size, as with an "
            "MTU of 1,280 or more"
        )

    def _note_turn(self, sender: int, incarnation: int, now: float) -> None:
        former, self._incarnations[sender] = self._incarnations.get(sender), incarnation
        turns = self._turns.get(sender)
        if turns and turns.former == incarnation:
            turns.former, turns.count = former, turns.count + 1
            turns.first_at, turns.last_at = min(turns.first_at, now), now
        elif former is not None:
            self._turns[sender] = _Turns(former)

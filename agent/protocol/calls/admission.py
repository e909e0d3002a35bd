"""The sums of `admit`: whom the members let in, and whose state the next chain goes on from.

1. For members, `admit` is one sum, whose total names those who knock. If any does, all go to the
   next chain, whose name follows from that total.
2. A chain's handshake tells which of its agents come straight from the chain before.
3. Its first call picks one state. If those agents are a quorum, it is that of the first of them
   in the config. Otherwise it is that of the agent which has had the most answers.

Every total needs a quorum. So where quorums overlap and nobody was restarted, a new chain lacks at
most the last answer that anybody had.
"""

import struct
from hashlib import blake2b
from typing import NamedTuple

from agent.protocol.calls.chain import Total
from agent.protocol.calls.summands import Parcel

ADMIT = b"admit of a state"
_GREETING = b"greeting"
_HANDOVER = b"handover"
# Meetings are numbered from 1. The names from here on are of chains that follow from an admit.
FIRST_SUCCESSOR = 1 << 61
# What ranks a state: whether it leads, its answers, whether it is a member's, and its precedence.
_RANK = struct.Struct("!?Q?H")
_LAST_POSITION = (1 << 16) - 1


class Handover(NamedTuple):
    """A program's state, and how many answers led to it."""

    state: bytes
    answers: int
    is_member: bool

    def summand(self, handshake: Total, quorum: int, position: int) -> Parcel:
        """`position` is the agent's place in the config."""
        leads = self.is_member and agents_named(handshake).bit_count() >= quorum
        rank = _RANK.pack(leads, self.answers, self.is_member, _LAST_POSITION - position)
        return Parcel(_HANDOVER, data=rank + self.state)

    @classmethod
    def of(cls, total: Total) -> "Handover | None":
        if not isinstance(total.numbers, Parcel) or len(total.numbers.data) < _RANK.size:
            return None
        _, answers, is_member, _ = _RANK.unpack_from(total.numbers.data)
        return cls(total.numbers.data[_RANK.size :], answers, is_member)


def agents_named(total: Total) -> int:
    """By an admit, the knockers. By a handshake, those that come as members."""
    return total.numbers.bits if isinstance(total.numbers, Parcel) else 0


def greeting(index: int, is_member: bool) -> Parcel:
    return Parcel(_GREETING, is_member << index)


def successor(run: int, answers: int, members: int) -> int:
    """The name of the chain that follows the admit after so many answers."""
    text = f"{run} {answers} {members:x}"
    digest = int.from_bytes(blake2b(text.encode(), digest_size=8).digest())
    return FIRST_SUCCESSOR | digest % FIRST_SUCCESSOR

"""What agents send. Both kinds of a round's packet begin with the fields of `Head`."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Final, NamedTuple, TypeAlias, final

from agent.protocol.exact.bounds import Bounds
from agent.protocol.exact.mass import Mass

# A sender's phase decides what `counted` lists.
HELLO: Final = 0  # the agents known to be up
RUNNING: Final = 1  # the sum's own tally
FINAL: Final = 2  # the agents known to have the result
GOODBYE: Final = 3  # as FINAL, and all have it
LEAVING: Final = 4  # stopped early: it sends only a `Notice` of that
GONE: Final = 5

CLOCK_NAMES: Final = 1 << 32
MOST_HOPS: Final = (1 << 16) - 1
# What an offer's datagram has room for, after its other fields at their longest.
OFFER_BYTES: Final = 1120


class Stamp(NamedTuple):
    """What adaptive timing adds to a packet. Times are in seconds."""

    clock: int  # the name of the sender's clock
    time: float  # on that clock
    hops: int  # over how many links the clock was set
    hop: float  # how long a hop takes, or 0 if the sender does not know yet
    relays: int  # how often that figure has been passed on
    fixed_for: float  # for how long the network is still to keep to fixed timing
    lossy_for: float  # for how long it is still taken to lose packets


class Head(NamedTuple):
    sender: int
    incarnation: int
    endless: bool  # the sender does not stop at a result
    phase: int
    round: int
    stamp: Stamp | None


class Packet(NamedTuple):
    """A round of the iteration."""

    sender: int
    incarnation: int
    endless: bool
    phase: int
    round: int
    stamp: Stamp | None
    generation: int
    epoch: int
    running_total: Mass
    mark: Mass  # the running total on entering this epoch
    counted: int  # see `Roster`. While running, the agents whose recorded mass is in `bounds`
    bounds: Bounds  # from FINAL on, the result
    previous: Bounds  # what the epoch before this one came to
    # These three are 0 where every agent is needed.
    term: int = 0
    view: int = 0
    members: int = 0  # those that the result counts
    part: int = 0  # always, since the iteration has no further parts


class Slice(NamedTuple):
    """Piece `number` of the `pieces` of a total or a subtotal."""

    total: bool
    number: int
    pieces: int
    data: bytes


class TreePacket(NamedTuple):
    """A round of a tree sum."""

    sender: int
    incarnation: int
    endless: bool
    phase: int
    round: int
    stamp: Stamp | None
    generation: int
    stage: int
    digest: int  # of the total of the stage before
    counted: int  # while running, the agents known to have that total
    slices: tuple[Slice, ...]
    term: int = 0
    view: int = 0
    # Slices that do not fit the round's own packet, part 0, go ahead of it as parts 1, 2, ...
    # What is sent between the rounds is a part too.
    part: int = 0


@final
class Notice(NamedTuple):
    """News of members, apart from the rounds: a piece of a term's outages, or a departure."""

    sender: int
    incarnation: int
    leaving: bool
    round: int
    term: int
    # The piece's number and bits. Or the agent that caused the departure, and how.
    number: int
    bits: int


class Door(NamedTuple):
    """A running program's members say where to knock, and those who knock pass it on."""

    sender: int
    incarnation: int
    # The members' view, and their round. Only a newer round shows that they are still there.
    view: int
    round: int
    members: int
    knockers: int


class Invitation(NamedTuple):
    """A chain of calls is beginning, with these first members."""

    sender: int
    incarnation: int
    chain: int
    members: int


class Offer(NamedTuple):
    """A program's value in one lossy exchange."""

    sender: int
    incarnation: int
    # It tells this chain of calls from any other.
    run: int
    number: int
    # Empty if the program's argument was refused.
    data: bytes


RoundPacket: TypeAlias = Packet | TreePacket
Message: TypeAlias = Packet | TreePacket | Notice
# A program's agent also speaks outside the rounds of its sums.
AnyMessage: TypeAlias = Message | Door | Invitation | Offer

# Each takes all the fields in their order. Packets are made so often that `_make` is too slow.
new_packet: Callable[[tuple[object, ...]], Packet] = partial(tuple.__new__, Packet)
new_tree_packet: Callable[[tuple[object, ...]], TreePacket] = partial(tuple.__new__, TreePacket)


class Broadcast(NamedTuple):
    packet: Message
    receivers: Collection[int]


class Announcement(NamedTuple):
    packet: Door | Invitation | Offer
    receivers: Collection[int]


class Refused(Exception):
    """A packet that this agent must not use. The peer is at fault, not the caller."""

    def __init__(self, kind: str, sender: int | None = None) -> None:
        self.kind = kind
        self.sender = sender

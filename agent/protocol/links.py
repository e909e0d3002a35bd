"""One agent's links: their injected loss and delay, and the count of what they carry."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeVar

from agent.protocol.loss import LinkDelay, Loss
from agent.protocol.packet import RoundPacket, TreePacket
from agent.protocol.role import Role

P = TypeVar("P", bound=RoundPacket)

# A notice has the luck of this part of its round.
NOTICE_PART = 255


@dataclass(slots=True)
class Counts:
    sent: int = 0
    received: int = 0
    dropped: int = 0
    missed: int = 0
    rejected: int = 0


class _InLink:
    """Its injected loss, the newest round that got through, and how many rounds did."""

    __slots__ = ("delivered", "loss", "newest")

    def __init__(self, loss: Loss | None) -> None:
        self.loss, self.newest, self.delivered = loss, -1, 0


class Links:
    def __init__(self, role: Role) -> None:
        self.counts = Counts()
        # The datagrams that came on each in-link, whatever became of them.
        self.arrivals = dict.fromkeys(role.in_links, 0)
        # The round in which this process joined.
        self.first_round = 0
        me, seed = role.index, role.seed
        lossy_out = role.out_links if role.drop_at_sender else {}
        self._in = {
            i: _InLink(None if role.drop_at_sender else role.loss(i, me, p))
            for i, p in role.in_links.items()
        }
        self._out_loss = {i: loss for i, p in lossy_out.items() if (loss := role.loss(me, i, p))}
        self._delays = {i: LinkDelay(seed, i, me, delay) for i, delay in role.delays.items()}
        # The packets that are delayed, by the round at whose end they count.
        self._held: dict[int, list[RoundPacket]] = {}

    def drops(self, sender: int, round: int, part: int = 0) -> bool:
        loss = self._in[sender].loss
        return loss is not None and _drops(loss, round, part)

    def delay(self, sender: int, round: int, part: int = 0) -> int:
        return self._delays[sender].rounds(round, part) if sender in self._delays else 0

    def delayed(self, packets: list[RoundPacket], round: int) -> list[RoundPacket]:
        """In the place of the packets that came in this round, those whose time has come."""
        for packet in packets:
            due = packet.round + self.delay(packet.sender, packet.round, packet.part)
            self._held.setdefault(due, []).append(packet)
        rounds_due = sorted(due for due in self._held if due <= round)
        return [packet for due in rounds_due for packet in self._held.pop(due)]

    def newest(self, sender: int) -> int:
        return self._in[sender].newest

    def admit(self, packets: list[P]) -> list[P]:
        """The packets that injected loss spares."""
        spared = self.note(packets)
        counts, received = self.counts, len(spared)
        counts.dropped += len(packets) - received
        counts.received += received
        return spared

    def note(self, packets: list[P]) -> list[P]:
        """Count for each link the rounds that got through, and return their packets."""
        spared = []
        for packet in packets:
            link, round = self._in[packet.sender], packet.round
            if link.loss is None or not link.loss.drops(round):
                spared.append(packet)
                if round > link.newest:
                    link.newest = round
                    link.delivered += 1
        return spared

    def admit_part(self, packet: TreePacket) -> bool:
        if self.drops(packet.sender, packet.round, packet.part):
            self.counts.dropped += 1
            return False
        self.counts.received += 1
        return True

    def reached(self, receivers: Collection[int], round: int, part: int = 0) -> Collection[int]:
        """The receivers that injected loss at the sender leaves."""
        if not (loss := self._out_loss):
            return receivers
        spared = [i for i in receivers if i not in loss or not _drops(loss[i], round, part)]
        self.counts.dropped += len(receivers) - len(spared)
        return spared

    def traffic(self, round: int) -> dict[int, tuple[int, int]]:
        """For each in-link, how many of the rounds before `round` got through, and how many not."""
        rounds = round - self.first_round
        delivered = sorted((i, link.delivered) for i, link in self._in.items())
        return {i: (got, max(rounds - got, 0)) for i, got in delivered}


def _drops(loss: Loss, round: int, part: int) -> bool:
    return loss.drops_part(round, part) if part else loss.drops(round)

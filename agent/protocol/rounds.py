"""Synchronous rounds without a shared clock: which packets belong to the current round."""

from collections.abc import Collection, Iterable

from agent.protocol.packet import RoundPacket, TreePacket

# A link that has brought nothing for so many rounds is waited for only now and then, which is
# enough to keep the rounds from spinning.
_QUIET_ROUNDS = 3
_QUIET_LINK_GAP = 8


class Inbox:
    """Holds one packet a sender for each of the next `horizon` rounds, and one late packet.

    While nobody misses a deadline, a neighbour is ahead by less than the number of agents. So one
    that is further ahead shows that this agent has fallen behind, and it jumps to that round.
    Unless it is `strict`, a round does not wait for links that have gone quiet.
    """

    def __init__(self, in_neighbours: Iterable[int], horizon: int, strict: bool = True) -> None:
        self.round = 0
        self.heard = dict.fromkeys(in_neighbours, -1)
        # The newest round that any link has brought.
        self.newest = -1
        self.missing = len(self.heard)
        # The links that are worth waiting for.
        self.live: Collection[int] = self.heard
        # Late packets whose place a newer one took. The caller empties the list.
        self.superseded: list[RoundPacket] = []
        self._horizon = horizon
        self._strict = strict
        self._excused: Collection[int] = ()
        # For each link that is behind: its newest round, and for how many rounds that has stood.
        self._quiet: dict[int, tuple[int, int]] = {}
        self._waiting: dict[int, dict[int, RoundPacket]] = {}
        self._late: dict[int, RoundPacket] = {}
        self.parts: dict[int, dict[tuple[int, int], TreePacket]] = {}

    def put(self, packet: RoundPacket) -> None:
        sender, number, current = packet.sender, packet.round, self.round
        newest = self.heard[sender]
        if number > newest:
            self.heard[sender] = number
            if newest < current <= number and sender not in self._excused:
                self.missing -= 1
            if number > self.newest:
                self.newest = number
                if number > current + self._horizon:
                    self._jump(number)
        if number < current:
            self._put_late(packet)
        elif number in self._waiting:
            self._waiting[number][sender] = packet
        else:
            self._waiting[number] = {sender: packet}

    def put_part(self, packet: TreePacket) -> None:
        """No round waits for a part. One that is late or far ahead joins the current round."""
        on_time = self.round <= packet.round <= self.round + self._horizon
        parts = self.parts.setdefault(packet.round if on_time else self.round, {})
        parts[packet.sender, packet.part] = packet

    def take_parts(self) -> list[TreePacket]:
        """Call before `close`."""
        return [part for _, part in sorted(self.parts.pop(self.round, {}).items())]

    def close(self) -> list[RoundPacket]:
        """End the round. Returns its packets in sender order, after any late ones.

        A fixed order lets a seeded run repeat bit for bit, in whatever order its packets came.
        """
        packets = sorted(self._waiting.pop(self.round, {}).values())
        if self._late:
            packets[:0] = sorted(self._late.values())
            self._late.clear()
        if not self._strict:
            self._excuse()
        self.round += 1
        self._count_missing()
        return packets

    @property
    def is_behind(self) -> bool:
        return self.newest > self.round + 1

    def lock_step(self, pace: float, wait: float) -> float:
        """How long the round lasts, if no further packet comes. One that is behind hurries."""
        if self.is_behind:
            pace = 0.0
        return pace + wait if self.missing else pace

    def _excuse(self) -> None:
        before, self._quiet, quiet = self._quiet, {}, set()
        for sender, newest in self.heard.items():
            if newest < self.round:
                same, rounds = before.get(sender, (newest, 0))
                rounds = rounds + 1 if same == newest else 1
                self._quiet[sender] = newest, rounds
                if rounds >= _QUIET_ROUNDS:
                    quiet.add(sender)
        excused = self.heard.keys() - self.live
        if quiet and self.round % _QUIET_LINK_GAP and len(excused | quiet) < len(self.heard):
            excused |= quiet
        self._excused = excused

    def _put_late(self, packet: RoundPacket) -> None:
        held = self._late.setdefault(packet.sender, packet)
        if held.round < packet.round:
            self.superseded.append(held)
            self._late[packet.sender] = packet

    def _jump(self, number: int) -> None:
        for _, packets in sorted(self._waiting.items()):
            for packet in packets.values():
                self._put_late(packet)
        self._waiting.clear()
        self.parts.clear()
        self.round = number
        self._count_missing()

    def _count_missing(self) -> None:
        current = self.round
        if self.newest < current:
            self.missing = len(self.heard) - len(self._excused)
            return
        missing = 0
        for number in self.heard.values():
            if number < current:
                missing += 1
        for sender in self._excused:
            missing -= self.heard[sender] < current
        self.missing = missing

"""Synchronous rounds without a shared clock: which packets belong to the current round."""

from collections.abc import Iterable

from agent.protocol.packet import Packet


class Inbox:
    """Holds one packet a sender for each of the next `horizon` rounds, and one late packet.

    While nobody misses a deadline, a neighbour is ahead by less than the number of agents.
    """

    def __init__(self, in_neighbours: Iterable[int], horizon: int) -> None:
        self.round = 0
        self.heard = dict.fromkeys(in_neighbours, -1)
        self.missing = len(self.heard)
        self._horizon = horizon
        self._waiting: dict[int, dict[int, Packet]] = {}
        self._late: dict[int, Packet] = {}

    def put(self, packet: Packet) -> None:
        sender, number = packet.sender, packet.round
        newest = self.heard[sender]
        if number > newest:
            self.heard[sender] = number
            if number > self.round + self._horizon:
                self._jump(number)
            elif newest < self.round <= number:
                self.missing -= 1
        if number < self.round:
            self._put_late(packet)
        elif number in self._waiting:
            self._waiting[number][sender] = packet
        else:
            self._waiting[number] = {sender: packet}

    def close(self) -> list[Packet]:
        """End the round. Returns its packets in sender order, after any late ones."""
        packets = sorted(self._waiting.pop(self.round, {}).values())
        if self._late:
            packets[:0] = sorted(self._late.values())
            self._late.clear()
        self.round += 1
        self._count_missing()
        return packets

    @property
    def behind(self) -> bool:
        return any(number > self.round + 1 for number in self.heard.values())

    def _put_late(self, packet: Packet) -> None:
        held = self._late.get(packet.sender)
        if held is None or held.round < packet.round:
            self._late[packet.sender] = packet

    def _jump(self, number: int) -> None:
        for packets in self._waiting.values():
            for packet in packets.values():
                self._put_late(packet)
        self._waiting.clear()
        self.round = number
        self._count_missing()

    def _count_missing(self) -> None:
        current = self.round
        self.missing = len([number for number in self.heard.values() if number < current])

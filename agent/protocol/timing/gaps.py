"""Whether packets are really being lost, as gaps in the in-neighbours' rounds show.

Haste mends loss, and is otherwise only a risk: on a busy machine a late packet would be taken for
a lost one. So an agent that has seen no loss of late is patient.
"""

from agent.protocol.packet import FINAL, RUNNING, RoundPacket

# A gap is remembered for so many packets that came without one.
_MEMORY = 300


class Gaps:
    def __init__(self) -> None:
        self._newest: dict[int, int] = {}
        self._packets_since = _MEMORY

    @property
    def show_loss(self) -> bool:
        return self._packets_since < _MEMORY

    def note(self, packet: RoundPacket) -> None:
        if packet.part or packet.phase not in (RUNNING, FINAL):
            return
        newest = self._newest.get(packet.sender, packet.round)
        self._newest[packet.sender] = packet.round
        self._packets_since = 0 if packet.round > newest + 1 else self._packets_since + 1

"""The iteration and its certificate, carried through restarts and changing inputs.

Mass is conserved within a *generation*. Whatever would break that starts the next generation,
in which every agent begins again from its current input:

- a second incarnation of an in-neighbour;
- a sign that a former process of this agent took part: its bit in a tally before it has set it,
  or an epoch that could not have begun without it;
- an input that lowers z, which could otherwise turn negative.
"""

from typing import NamedTuple

from agent.protocol.bounds import Bounds, empty
from agent.protocol.certificate import Epoch
from agent.protocol.iteration import Iteration, PlainIteration
from agent.protocol.mass import unpack
from agent.protocol.packet import Packet
from agent.protocol.problems import Input
from agent.protocol.role import Role
from agent.protocol.roster import Roster


class Completion(NamedTuple):
    """An epoch's bounds, with this agent's input as it stood on entering the epoch."""

    generation: int
    epoch: int
    bounds: Bounds
    input: Input


class Consensus:
    def __init__(self, role: Role, own_input: Input, incarnation: int) -> None:
        self._role = role
        self.input = own_input
        # A fixed input is the same whichever process gave it. A changing one may not be.
        contribution = own_input.mass() if role.period is None else incarnation
        self.roster = Roster(role.index, role.agents, contribution)
        self.completions: list[Completion] = []
        self._begin(0)

    def _begin(self, generation: int) -> None:
        role, quantities = self._role, self.input.quantities
        kind = PlainIteration if role.plain else Iteration
        self.generation = generation
        self.iteration = kind(self.input.mass(), quantities, len(role.out_links) + 1, role.in_links)
        self.previous = empty(quantities)
        self._incarnations: dict[int, int] = {}
        self._applied = dict.fromkeys(role.in_links, -1)
        self._enter(0, 0)

    def _enter(self, number: int, receipts: int) -> None:
        self.epoch = Epoch(number, self.iteration, self.roster, receipts)
        self._recorded_input = self.input

    def advance(self, counted: int, bounds: Bounds) -> None:
        """Leave the current epoch, which came to `bounds`, for the next."""
        number = self.epoch.number
        self.completions.append(Completion(self.generation, number, bounds, self._recorded_input))
        self.previous = bounds
        self._enter(number + 1, self.roster.receipts(counted))

    def apply(self, packet: Packet) -> None:
        if packet.generation != self.generation:
            if packet.generation < self.generation:
                return
            self._begin(packet.generation)
        sender = packet.sender
        if self._incarnations.setdefault(sender, packet.incarnation) != packet.incarnation:
            self._begin(self.generation + 1)
            return
        if packet.round <= self._applied[sender]:
            return
        self._applied[sender] = packet.round
        if self._role.plain:
            self.iteration.absorb(sender, packet.running_total)
            return
        if packet.epoch > self.epoch.number:
            took_part = self.epoch.own_bounds and self.roster.has_own_receipt(packet.counted)
            if packet.epoch > self.epoch.number + 1 or not took_part:
                self._begin(self.generation + 1)
                return
            self.advance(packet.counted, packet.previous)
        self.iteration.absorb(sender, packet.running_total)
        if packet.epoch == self.epoch.number and not self.epoch.observe(packet):
            self._begin(self.generation + 1)

    def set_input(self, own_input: Input) -> None:
        old, new = self.input.mass(), own_input.mass()
        self.input = own_input
        if unpack(new, 0)[1] < unpack(old, 0)[1]:
            self._begin(self.generation + 1)
        else:
            self.iteration.mass += new - old

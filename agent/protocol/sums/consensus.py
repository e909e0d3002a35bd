"""The iteration and its certificate as a sum, carried through restarts and changing inputs.

Mass is conserved within a *generation*. Whatever would break that starts the next generation,
in which every agent begins again from its current input:

- a second incarnation of an in-neighbour;
- a sign that a former process of this agent took part: its bit in a tally before it has set it,
  or an epoch that could not have begun without it;
- an input that lowers z by more than half of what the agent holds, since no z may turn negative.
"""

from collections import deque
from collections.abc import Sequence
from math import inf

from agent.protocol.exact.bounds import Bounds, empty
from agent.protocol.exact.mass import Mass, unpack
from agent.protocol.loss import LONGEST_DELAY
from agent.protocol.membership.view import View
from agent.protocol.packet import FINAL, RUNNING, Head, Packet, new_packet
from agent.protocol.problems import Input
from agent.protocol.problems.average import Ratio
from agent.protocol.role import Role
from agent.protocol.roster import Roster, ones
from agent.protocol.sums.base import Completion, Composed, Verdict
from agent.protocol.sums.certificate import Epoch
from agent.protocol.sums.iteration import Iteration, PlainIteration

_ROUNDS_KEPT = 2 * LONGEST_DELAY + 2


class Consensus:
    _ITERATION = Iteration

    def __init__(self, role: Role, view: View, roster: Roster, own_input: Input) -> None:
        self.input = own_input
        self.roster = roster
        self.since = -inf
        self._role = role
        self._view = view
        self._completions: list[Completion] = []
        self._counted_at = inf
        self._self_loss = role.loss(role.index, role.index, role.self_drop)
        self._begin(0)

    @property
    def sum(self) -> "Consensus":
        """The iteration is its own sum."""
        return self

    def set_input(self, own_input: Input) -> None:
        old, new, iteration = self.input.mass(), own_input.mass(), self.iteration
        self.input = own_input
        fall = unpack(old, 0)[1] - unpack(new, 0)[1]
        if 2 * fall > unpack(iteration.mass + iteration.self_link, 0)[1]:
            self._begin(self.generation + 1)
            return
        if fall > 0:
            iteration.keep()
        iteration.mass += new - old

    def open_round(self, now: float) -> None:
        self.iteration.split()

    def compose(self, head: Head, known: int, result: Completion | None) -> Composed:
        sender, incarnation, endless, phase, round, stamp = head
        view, epoch, generation = self._view, self.epoch, self.generation
        total, mark, members = self.iteration.running_total, epoch.mark, 0
        if phase == RUNNING:
            number, (counted, bounds) = epoch.number, epoch.tally()
        else:
            assert result
            generation, number, bounds = result.generation, result.epoch, result.bounds
            counted = known
            if view.key and phase >= FINAL:  # the members take the room of the totals
                total, mark, members = 0, 0, result.counted & self.roster.everyone
        fields = (
            sender, incarnation, endless, phase, round, stamp, generation, number, total, mark,
            counted, bounds, self.previous, view.term, view.key, members, 0,
        )  # fmt: skip
        return new_packet(fields), ()

    def close_round(self, round: int, packets: Sequence[Packet]) -> None:
        if not (self._self_loss and self._self_loss.drops(round)):
            self.iteration.keep()
        for packet in packets:
            if packet.generation != self.generation:
                if packet.generation < self.generation:
                    continue
                self._begin(packet.generation)
            sender, incarnation, sent_in = packet.sender, packet.incarnation, packet.round
            if self._incarnations.setdefault(sender, incarnation) != incarnation:
                self._begin(self.generation + 1)
            elif sent_in > self._applied[sender]:
                self._applied[sender] = sent_in
                self.apply(packet)
            else:
                self._apply_overtaken(packet)

    def conclude(self, now: float) -> list[Verdict]:
        if outcome := self.epoch.outcome():
            self._counted_at = min(self._counted_at, now)
            self._advance(*outcome)
        verdicts = []
        while self._completions:
            verdicts.append(self._verdict(self._completions.pop(0)))
            # The next epoch could not begin anywhere before this agent was counted in this one.
            self.since, self._counted_at = min(self._counted_at, now), inf
        if self.epoch.own_bounds and now < self._counted_at:
            self._counted_at = now
        return verdicts

    def adopt(self, packet: Packet) -> Verdict | None:
        counted = (packet.members or self.roster.everyone) | self.roster.receipts(packet.counted)
        if not self.roster.counts_me(counted):
            return None
        completion = Completion(packet.generation, packet.epoch, packet.bounds, self.input, counted)
        inherited = self.generation != packet.generation or not self.epoch.own_bounds
        return self._verdict(completion)._replace(inherited=inherited and not self._view.key)

    def mass(self) -> Mass:
        return self.iteration.mass

    def progress(self) -> object:
        return self.epoch, self.epoch.heard, len(self.epoch.open_links)

    def awaited(self) -> list[int]:
        return list(self.epoch.open_links)

    def uncounted(self) -> list[int]:
        return ones(self._view.members & ~self.epoch.tally()[0])

    def apply(self, packet: Packet) -> None:
        number = packet.epoch
        if number > self.epoch.number:
            took_part = self.epoch.own_bounds and self.roster.has_own_receipt(packet.counted)
            if number > self.epoch.number + 1 or not took_part:
                self._begin(self.generation + 1)
                return
            self._advance(packet.counted, packet.previous)
        self.iteration.absorb(packet.sender, packet.running_total)
        if number == self.epoch.number and not self.epoch.observe(packet):
            self._begin(self.generation + 1)

    def _apply_overtaken(self, packet: Packet) -> None:
        """A newer running total holds all that this one did."""

    def _begin(self, generation: int) -> None:
        view, quantities = self._view, self.input.quantities
        degree = len(view.out_links) + 1
        self.generation = generation
        self.iteration = self._ITERATION(self.input.mass(), quantities, degree, view.in_links)
        self.previous = empty(quantities)
        self._incarnations: dict[int, int] = {}
        self._applied = dict.fromkeys(view.in_links, -1)
        self._enter(0, 0)

    def _enter(self, number: int, receipts: int) -> None:
        self.epoch = Epoch(number, self.iteration, self.roster, self._view.members, receipts)
        self._recorded_input = self.input

    def _advance(self, counted: int, bounds: Bounds) -> None:
        """Leave the current epoch, which came to `bounds`, for the next."""
        number, receipts = self.epoch.number, self.roster.receipts(counted)
        counted = self._view.members | receipts
        completion = Completion(self.generation, number, bounds, self._recorded_input, counted)
        self._completions.append(completion)
        self.previous = bounds
        self._enter(number + 1, receipts)

    def _verdict(self, completion: Completion) -> Verdict:
        assert isinstance(completion.input, Ratio)
        status = completion.input.judge(completion.bounds, self._role.tolerance)
        return Verdict(status, completion, self.since)


class PlainConsensus(Consensus):
    """Without running totals no snapshot adds up, so it never completes an epoch."""

    _ITERATION = PlainIteration

    def apply(self, packet: Packet) -> None:
        self._recent[packet.sender].append(packet.round)
        self.iteration.absorb(packet.sender, packet.running_total)

    def _apply_overtaken(self, packet: Packet) -> None:
        """Its share is in no other packet, so it counts unless it may be a copy."""
        is_recent = packet.round > self._applied[packet.sender] - _ROUNDS_KEPT // 2
        if is_recent and packet.round not in self._recent[packet.sender]:
            self.apply(packet)

    def _begin(self, generation: int) -> None:
        super()._begin(generation)
        # The rounds that were last applied, for each link.
        self._recent: dict[int, deque[int]] = {
            sender: deque(maxlen=_ROUNDS_KEPT) for sender in self._view.in_links
        }

    def conclude(self, now: float) -> list[Verdict]:
        return []

    def progress(self) -> object:
        return self.iteration.mass

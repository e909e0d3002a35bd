"""Programs that loop over `admit` and a few sums, under faults.

A state is the whole history of answers that led to it, so any two can be compared.
"""

import struct
from dataclasses import dataclass
from itertools import product
from zlib import crc32

from agent.protocol.calls.chain import End, Why
from agent.protocol.calls.program import MEMBER, Program
from agent.protocol.calls.requests import Admit
from agent.protocol.exact.contribution import Contribution
from agent.protocol.role import Mode
from tests.faults.scenario import Members
from tests.faults.world import MembersWorld


class Loops(Members):
    SIZES = (2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 5, 5, 7)

    def __init__(self, seed):
        super().__init__(seed)
        draw, agents = self.draw, self.agents
        self.sums_a_step = draw.choice([1, 1, 2])
        self.computing = draw.choice([0.01, 0.03, 0.03, 0.15])
        # It makes the state longer than a datagram.
        self.ballast = bytes(draw.choice([0] * 40 + [2500, 2500, 20_000]))
        # Such a program sums once before its loop, so its first chain is chain 0.
        self.has_a_prelude = draw.random() < 0.1
        self.follow, self.changes, self.restart_when_leaving = False, [], False
        self.restart_changes_input = False
        if draw.random() < 0.7:
            self.quorum = max(self.quorum, agents // 2 + 1)
        if draw.random() < 0.3:
            self._add_a_blackout()
        # The chance that a packet comes once more, at any time before the faults heal.
        self.replay = draw.choice([0, 0, 0.1])
        # Most faults should find the loop running.
        self._put_faults_off(draw.choice([0, 0.1, 0.3]))
        self.positions = draw.sample(range(agents), agents)
        self.set_roles(
            algorithm="tree",
            mode=Mode.CALLS,
            period=0,
            leader=None,
            quorum=self.quorum,
            roll_call=True,
        )

    def _add_a_blackout(self):
        """Before it, one agent is cut off for long enough to fall behind."""
        draw, links = self.draw, list(product(range(self.agents), repeat=2))
        self.heals_at = max(self.heals_at, 0.8)
        start, end, loner = (
            draw.uniform(0.4, 0.6),
            draw.uniform(0.7, 0.8),
            draw.randrange(self.agents),
        )
        self.partitions += [(*link, 0.1 if loner in link else start, end) for link in links]
        if draw.random() < 0.6:  # no state is lost, and the rest get on until then
            self.computing, self.starts = 0.03, [0] * self.agents
            self.restarts, self.deaths, self.loss, self.delay = [], [], min(self.loss, 0.1), 0.001

    def _put_faults_off(self, seconds):
        self.heals_at += seconds
        for events in (self.partitions, self.pauses, self.restarts):
            events[:] = [(*e[:-2], e[-2] + seconds, e[-1] + seconds) for e in events]
        for events in (self.deaths, self.cuts):
            events[:] = [(*event[:-1], event[-1] + seconds) for event in events]


@dataclass(frozen=True)
class Sum:
    numbers: tuple

    def summand(self, has_old_agents):
        return Contribution(self.numbers)


class Loop:
    """One process's program. Its history begins with its own incarnation."""

    def __init__(self, agent, incarnation):
        self.agent = agent
        self.history = (incarnation,)
        # The answers of the step under way, which count only once it is whole.
        self.step = []
        self.request = None
        # The longest history anywhere, as it made its last two calls.
        self.longest_at_calls = 0, 0
        self.is_in = False
        # Steps since it last came in, and whom the last one counted.
        self.steps = 0
        self.counted = None

    @property
    def digest(self):
        return crc32(repr((self.history, self.step)).encode())

    def next_sum(self):
        """The total shows who is counted, and whether all of them had the same history."""
        return Sum((self.digest << 8 * self.agent, self.digest, self.digest**2, 1 << self.agent))


class LoopsWorld(MembersWorld):
    """Once faults stop, all of each part with a quorum must be in one loop, and stay there."""

    patience = 60

    def __init__(self, scenario):
        super().__init__(scenario)
        self.oracle.watch = lambda process, now: None
        self._loops = {}
        self._agreed = {}
        # The states that were given to `admit`, and the longest history that one process has had.
        self._offered = set()
        self._longest = 0
        self._has_lost_a_state = False

    def _new_node(self, agent, incarnation):
        scenario = self.scenario
        program = Program(scenario.roles[agent], incarnation, scenario.positions[agent])
        self._loops[program] = Loop(agent, incarnation)
        first = Sum((0,)) if scenario.has_a_prelude else None
        self._at(self.now + self.draw.random() * 0.01, self._call, program, first)
        return program

    def _stop(self, agent):
        process, self.processes[agent] = self.processes[agent], None
        self._has_lost_a_state |= process is not None
        if process and self.draw.random() < self.scenario.courtesy:
            process.node.stop()
            for broadcast in process.node.wake(self.now + 0.01):
                self._send(agent, broadcast)

    def _transmit(self, sender, receiver, packet):
        super()._transmit(sender, receiver, packet)
        if self.now < self._heals_at and self.draw.random() < self.scenario.replay:
            self._at(self.draw.uniform(self.now, self._heals_at), self._deliver, receiver, packet)

    def _is_running(self, program):
        process = self.processes[program.role.index]
        return process is not None and process.node is program

    def _call(self, program, request):
        if not self._is_running(program):
            return
        process, loop = self.processes[program.role.index], self._loops[program]
        if self.now < process.paused_until:
            self._at(process.paused_until, self._call, program, request)
            return
        if request is None:
            self._offered.add(loop.history)
            state = struct.pack(f"{len(loop.history)}Q", *loop.history)
            request = Admit(self.scenario.ballast + state)
        loop.request, loop.longest_at_calls = request, (loop.longest_at_calls[1], self._longest)
        program.call(request)
        if self.scenario.has_a_prelude:  # it may wait for agents that are past theirs
            self._at(self.now + 20 * self.scenario.absent_after, self._time_out, program, request)
        self._arm(process, at_once=True)

    def _time_out(self, program, request):
        if self._is_running(program) and self._loops[program].request is request:
            program.give_up(Why.GAVE_UP)
            self._arm(self.processes[program.role.index], at_once=True)

    def _watch(self, process):
        program = process.node
        loop = self._loops[program]
        for outcome in program.outcomes:
            request, loop.request = loop.request, None
            assert request is not None, "an outcome belongs to no call"
            pause = self.draw.random() * self.scenario.computing
            self._at(self.now + pause, self._call, program, self._next(program, request, outcome))
        program.outcomes.clear()

    def _next(self, program, request, outcome):
        """The program's next sum, or None for `admit`."""
        loop = self._loops[program]
        if isinstance(outcome, End):
            loop.step, loop.is_in, loop.steps = [], False, 0
            return None
        members = self.oracle.members(outcome.total)
        assert loop.agent in members and len(members) >= self.scenario.quorum, "a count is wrong"
        if isinstance(request, Admit):
            self._come_through_admit(loop, outcome.state)
            return loop.next_sum()
        if len(request.numbers) == 1:  # the prelude, whose answer all take for their state
            loop.history, loop.is_in = (outcome.total.counted % 2**64,), True
            return None
        self._check_sum(loop, members, outcome.total)
        loop.step.append(outcome.total.numbers.sums[0])
        if len(loop.step) < self.scenario.sums_a_step:
            return loop.next_sum()
        loop.history, loop.step = (*loop.history, loop.digest), []
        loop.steps, loop.counted = loop.steps + 1, members
        self._longest = max(self._longest, len(loop.history))
        return None

    def _come_through_admit(self, loop, state):
        if state is None:
            assert loop.is_in, "a newcomer keeps its own state"
        else:
            numbers = state[len(self.scenario.ballast) :]
            loop.history = struct.unpack(f"{len(numbers) // 8}Q", numbers)
            assert loop.history in self._offered, "nobody had this state"
        loop.is_in = True

    def _check_sum(self, loop, members, total):
        _, digests, squares, bits = total.numbers.sums
        assert bits == sum(1 << agent for agent in members), "a total is wrong"
        same = len(members) * loop.digest, len(members) * loop.digest**2
        assert (digests, squares) == same, "agents go on from different states"
        has_majority = 2 * self.scenario.quorum > self.scenario.agents
        if has_majority and not self._has_lost_a_state:
            # Only the last answer of agents that are then left out may be given up, or be another.
            assert len(loop.history) >= loop.longest_at_calls[0] - 1, "steps were lost"
            # A quorum has gone on from this history, so no other may ever take its place.
            agreed = self._agreed.setdefault(len(loop.history), loop.history)
            assert agreed == loop.history, "a call has two totals"

    def _settled(self):
        parts = self.parts_with_a_quorum()
        if 2 * self.scenario.quorum <= self.scenario.agents:
            parts = [part for part in parts if self._hears_no_other_part(part)]
        programs = [self.processes[agent].node for part in parts for agent in part]
        for part in parts:
            for program in (self.processes[agent].node for agent in part):
                loop = self._loops[program]
                if program.standing is not MEMBER or not loop.steps:
                    return False
                if loop.counted != part:
                    return False
        state = [program.node.membership.view.key for program in programs]
        if state != self._calm[0]:
            self._calm = state, self.now
        return not parts or self.now - self._calm[1] > 2 * self.scenario.absent_after

    def _hears_no_other_part(self, part):
        """With a small quorum, one that does waits to join it, though it may never be heard."""
        senders = {(i, j) for j in part for i in self.scenario.roles[j].in_links} - self.cut
        return all(i in part or not self.processes[i] for i, _ in senders)

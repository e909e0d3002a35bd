"""A scenario played out under a virtual clock."""

import heapq
from dataclasses import dataclass, field
from itertools import count

from agent.network.codec import codec_for
from agent.protocol.assembly import solving_node
from agent.protocol.node import Node
from agent.protocol.packet import Refused
from tests import truth
from tests.faults.oracle import Oracle


@dataclass(eq=False)
class Process:
    agent: int
    input: object
    node: Node
    # Its predecessor's result let the others leave, perhaps before this process could hear them.
    may_be_left_behind: bool
    paused_until: float = 0
    alarm: float = float("inf")
    backlog: list = field(default_factory=list)
    intervals: dict = field(default_factory=dict)
    epoch: object = None
    latest: object = None
    verdict: object = None
    view: object = None


class World:
    """Every agent is needed, and every fault heals."""

    patience = 2000  # virtual seconds

    def __init__(self, scenario):
        self.scenario = scenario
        self.draw = scenario.draw
        self.now = 0.0
        self.inputs = list(scenario.inputs)
        self.processes = [None] * scenario.agents
        self.oracle = Oracle(scenario, self.processes)
        self.codec = codec_for(scenario.roles[0], scenario.quantities, bytes(8), None)
        self.dead, self.cut = set(), set()
        self._had_result = set()
        self._input_changed_by_restart = False
        self._heals_at = scenario.heals_at
        self._in_burst = {}
        self._events = []
        self._order = count()
        for agent, time in enumerate(scenario.starts):
            self._at(time, self._start, agent)
        for agent, down, up in scenario.restarts:
            self._at(down, self._restart, agent, up)
        for agent, start, end in scenario.pauses:
            self._at(start, self._pause, agent, end)
        for agent, time, _ in scenario.changes:
            self._at(time, self._change_input, agent)
        for agent, time in scenario.deaths:
            self._at(time, self._kill, agent)
        for sender, receiver, time in scenario.cuts:
            self._at(time, self.cut.add, (sender, receiver))

    def run(self):
        check_at = 0
        while self._events:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
            if self.now > check_at:
                check_at = self.now + 0.02
                self.oracle.check_mass()
                if self.now > self._heals_at and self._settled():
                    return
                limit = self.patience * self.scenario.slowness
                assert self.now < limit, "the faults healed, and not all finished"
        assert self._settled(), "all stopped, and not all finished"

    def _settled(self):
        if None in self.processes:
            return False
        if self.scenario.follow:
            return all(
                p.verdict
                and p.verdict.status != "tracking"
                and self.oracle.is_right(p, p.verdict, self.inputs)
                for p in self.processes
            )
        waiting = [p for p in self.processes if not p.node.gone]
        # A process with a new input refuses the old result, and rightly waits for its timeout.
        stranded = len(waiting) < len(self.processes) and all(
            not p.verdict and (p.may_be_left_behind or self._input_changed_by_restart)
            for p in waiting
        )
        return not waiting or stranded

    def _at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))

    def _start(self, agent):
        if self.processes[agent] or agent in self.dead:
            return
        node = self._new_node(agent, self.draw.getrandbits(56))
        process = Process(agent, self.inputs[agent], node, agent in self._had_result)
        self.processes[agent] = process
        self.oracle.watch(process, self.now)
        self._arm(process)

    def _new_node(self, agent, incarnation):
        return solving_node(self.scenario.roles[agent], self.inputs[agent], incarnation)

    def _stop(self, agent):
        process, self.processes[agent] = self.processes[agent], None
        if process and self.scenario.courtesy and self.draw.random() < self.scenario.courtesy:
            process.node.work.stop()
            for _ in range(2):
                for broadcast in process.node.step(self.now):
                    self._send(agent, broadcast)

    def _kill(self, agent):
        self.dead.add(agent)
        self._stop(agent)

    def _restart(self, agent, up):
        self._stop(agent)
        if self.scenario.restart_changes_input:
            self.inputs[agent] = self.scenario.changed_input(agent, self.inputs[agent])
            self._input_changed_by_restart = True
        self._at(up, self._start, agent)

    def _pause(self, agent, end):
        if process := self.processes[agent]:
            process.paused_until = max(process.paused_until, end)
            self._at(end, self._resume, process)

    def _resume(self, process):
        if self.now >= process.paused_until and process is self.processes[process.agent]:
            backlog, process.backlog = process.backlog, []
            for packet in backlog:
                self._deliver(process.agent, packet)

    def _change_input(self, agent):
        self.inputs[agent] = self.scenario.changed_input(agent, self.inputs[agent])
        if process := self.processes[agent]:
            process.input = self.inputs[agent]
            process.node.work.set_input(process.input)
            self.oracle.watch(process, self.now)

    def _arm(self, process, at_once=False):
        due = self.now if at_once else process.node.due
        due = max(due, process.paused_until, self.now + 1e-5)
        if due < process.alarm:
            process.alarm = due
            self._at(due, self._wake, process)

    def _wake(self, process):
        node = process.node
        if process is not self.processes[process.agent] or self.now != process.alarm:
            return
        process.alarm = float("inf")
        if self.now >= process.paused_until:
            broadcasts = node.wake(self.now)
            self._watch(process)
            if node.gone:
                process.alarm = -1
                return
            for broadcast in broadcasts:
                self._send(process.agent, broadcast)
        self._arm(process, at_once=self.now < process.paused_until)

    def _send(self, sender, broadcast):
        datagram = self.codec.encode(broadcast.packet)
        assert len(datagram) + 12 <= 1200, "with a key, a datagram would be too long"
        packet = self.codec.decode(datagram)
        for receiver in broadcast.receivers:
            if (sender, receiver) not in self.cut:
                self._transmit(sender, receiver, packet)

    def _watch(self, process):
        self.oracle.watch(process, self.now)
        if process.verdict and process.agent not in self._had_result:
            if self.scenario.restart_when_leaving and not self._had_result:
                down = self.now + self.draw.choice([0.002, 0.01, 0.1]) * self.draw.random()
                up = down + self.draw.choice([0.002, 0.05, 2]) * self.draw.random()
                self._heals_at = max(self._heals_at, up)
                self._at(down, self._restart, self.draw.randrange(self.scenario.agents), up)
            self._had_result.add(process.agent)

    def _transmit(self, sender, receiver, packet):
        scenario, draw, link = self.scenario, self.draw, (sender, receiver)
        if self.now > scenario.heals_at:
            if not (scenario.healed_loss and draw.random() < scenario.healed_loss):
                jitter = scenario.healed_jitter and scenario.healed_jitter * draw.random()
                self._at(
                    self.now + scenario.healed_delay * (1 + jitter), self._deliver, receiver, packet
                )
            return
        if any(cut[:2] == link and cut[2] <= self.now <= cut[3] for cut in scenario.partitions):
            return
        if draw.random() >= scenario.burstiness:
            self._in_burst[link] = draw.random() < scenario.loss
        if self._in_burst.get(link):
            return
        for _ in range(1 + (draw.random() < scenario.duplication)):
            self._at(
                self.now + draw.expovariate(1 / scenario.delay), self._deliver, receiver, packet
            )

    def _deliver(self, receiver, packet):
        process = self.processes[receiver]
        if process is None or process.node.gone:
            return
        if self.now < process.paused_until:
            process.backlog.append(packet)
            return
        try:
            closer = process.node.receive(packet, self.now)
        except Refused as refusal:
            changed = refusal.kind == "other input" and self._input_changed_by_restart
            assert changed or (refusal.kind == "left out" and self.scenario.absent_after), (
                refusal.kind
            )
            return
        if isinstance(process.node, Node) and getattr(process.node.work, "verdicts", None):
            self._watch(process)
        if closer:
            self._arm(process)


class MembersWorld(World):
    """Once faults stop, every part with a quorum must settle, and then stop resetting."""

    patience = 200

    def __init__(self, scenario):
        super().__init__(scenario)
        self._calm = None, 0

    def parts_with_a_quorum(self):
        up = {p.agent for p in self.processes if p and not p.node.gone}
        roles = self.scenario.roles
        links = {(i, j) for i in up for j in roles[i].out_links if j in up} - self.cut
        leader = roles[0].leader
        return [
            part
            for part in truth.strong_parts(up, links)
            if len(part) >= self.scenario.quorum
            and (not leader or any(leader.contacts >> agent & 1 for agent in part))
        ]

    def _settled(self):
        processes, parts = self.processes, self.parts_with_a_quorum()
        if not self.scenario.follow:
            return not parts and all(p.node.gone or not p.verdict for p in processes if p)
        for part in parts:
            for process in (processes[agent] for agent in part):
                verdict = process.verdict
                if not verdict or verdict.status == "tracking":
                    return False
                if self.oracle.members(verdict.completion) != part:
                    return False
                if not self.oracle.is_right(process, verdict, self.inputs):
                    return False
                if not self._uses_every_live_link(process, part):
                    return False
        nodes = [processes[agent].node for part in parts for agent in part]
        state = [(node.membership.view.key, node.work.sum.generation) for node in nodes]
        if state != self._calm[0]:
            self._calm = state, self.now
        return not parts or self.now - self._calm[1] > 2 * self.scenario.absent_after

    def _uses_every_live_link(self, process, part):
        senders = part & self.scenario.roles[process.agent].in_links.keys()
        live = {sender for sender in senders if (sender, process.agent) not in self.cut}
        return live <= set(process.node.membership.view.in_links)

"""Three programs in lock-step, whose packets a test can hold back or make up."""

from agent import load_config
from agent.config.planning import plan_calls
from agent.network.codec import MAX_DATAGRAM, codec_for
from agent.protocol.calls.program import Program
from agent.protocol.calls.requests import Admit
from agent.protocol.packet import Refused

ABSENT_AFTER = 1
_CONFIG = load_config(
    {
        "agents": [{"id": id} for id in range(3)],
        "links": "all",
        "absent_after": ABSENT_AFTER,
        "timing": "fixed",
    }
)
_PLANS = [plan_calls(_CONFIG, index) for index in range(3)]
CODEC = codec_for(_PLANS[0].role, 1, _PLANS[0].fingerprint, None)


class Trio:
    """All have had their first admit."""

    def __init__(self):
        self.now = 0.0
        self.programs = [Program(plan.role, 7, plan.role.index) for plan in _PLANS]
        # The links that deliver nothing, as (sender, receiver).
        self.cut = set()
        self.sent = []
        self.admit(0, 1, 2)
        self.run(0.2)

    def restart(self, agent, incarnation=8):
        self.programs[agent] = Program(_PLANS[agent].role, incarnation, agent)

    def admit(self, *agents):
        for agent in agents:
            self.programs[agent].outcomes.clear()
            self.programs[agent].call(Admit(bytes([agent])))

    def run(self, seconds):
        for _ in range(round(seconds / 0.01)):
            self.now += 0.01
            for sender, program in enumerate(self.programs):
                for packet, receivers in program.wake(self.now):
                    self.sent.append(datagram := CODEC.encode(packet))
                    assert len(datagram) <= MAX_DATAGRAM
                    for receiver in receivers:
                        if (sender, receiver) not in self.cut:
                            self.deliver(receiver, datagram)

    def deliver(self, receiver, datagram):
        """False if it is refused."""
        try:
            self.programs[receiver].receive(CODEC.decode(datagram), self.now)
        except Refused:
            return False
        return True

    def counted(self, agent):
        (answer,) = self.programs[agent].outcomes
        return answer.total.counted & 0b111


def withstands(datagram):
    """It is shown to a member that waits in admit, and to a knocker. Only a refusal may follow."""
    trio = Trio()
    trio.restart(2)
    trio.admit(1, 2)
    trio.run(0.02)
    is_used = [trio.deliver(receiver, datagram) for receiver in (1, 2)]
    trio.admit(0)
    trio.run(0.1)
    return any(is_used)

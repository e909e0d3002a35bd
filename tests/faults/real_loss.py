"""Real loss for the endurance run, and the evidence from the wire that timing is adaptive."""

import socket
from contextlib import suppress
from math import sqrt

from agent import load_config
from agent.config.planning import plan_one
from agent.network.codec import codec_for
from benchmarks import measures
from benchmarks.filtered import namespace
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.packet_filter import PacketFilter

_UDP_HEADER = 8
_DATAGRAMS_IN_A_SAMPLE = 100


def run_behind_filter(share, *arguments):
    """Runs Python in a network namespace that has only loopback, and drops this share there."""
    with namespace.created() as inside:
        packet_filter = PacketFilter(inside)
        packet_filter.lose(RandomLoss(share))
        code = inside.start(measures.python("-u", *arguments), measures.environment()).wait()
        reading = packet_filter.read()
    assert code == 0, f"the run behind the filter ended with {code}"
    assert_lost(share, reading.sent, reading.sent - reading.delivered)


def assert_lost(share, sent, lost):
    """Within six standard deviations."""
    print(f"  the filter dropped {lost:,} of {sent:,} packets")
    assert lost > 0 and abs(lost - share * sent) <= 6 * sqrt(share * (1 - share) * sent)


class Stamps:
    """Samples of the agents' datagrams. The raw socket needs root, and sees all UDP on loopback."""

    def __init__(self, config):
        plan = plan_one(load_config(config), 0, period=0)
        self._codec = codec_for(plan.role, 1, plan.fingerprint, None)
        self._agents = plan.role.agents
        self._senders = set()
        self._count = 0

    def sample(self):
        with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as tap:
            tap.bind(("127.0.0.1", 0))
            tap.settimeout(1)
            with suppress(TimeoutError):
                for _ in range(_DATAGRAMS_IN_A_SAMPLE):
                    packet = tap.recv(namespace.MTU)
                    ip_header = 4 * (packet[0] & 0xF)
                    self.check(self._codec.decode(packet[ip_header + _UDP_HEADER :]))

    def check(self, packet):
        """Only adaptive timing stamps its rounds, and a stamp tells of a fallback to fixed timing.

        Notices have no stamp, and a further part of a tree sum needs none.
        """
        if hasattr(packet, "stamp") and not packet.part:
            assert packet.stamp and not packet.stamp.fixed_for, f"timing is fixed: {packet}"
            self._senders.add(packet.sender)
            self._count += 1

    def assert_all_were_adaptive(self):
        print(f"  adaptive timing in all {self._count:,} sampled packets")
        assert len(self._senders) == self._agents, f"only {self._senders} were sampled"

"""An agent of each kind of network at the mercy of a datagram, and the genuine ones."""

from contextlib import suppress
from functools import cache
from json import dumps
from math import isnan
from zlib import crc32

import msgpack

from agent import InputError, load_config
from agent.config.planning import plan_all, plan_calls
from agent.network.codec import MAX_DATAGRAM, codec_for
from agent.protocol.assembly import solving_node
from agent.protocol.calls.chain import Calls
from agent.protocol.calls.nodes import calling_node
from agent.protocol.exact.contribution import Contribution
from agent.protocol.packet import Head, Notice, Refused, Slice, TreePacket
from agent.protocol.role import Mode
from agent.protocol.sums.slices import digest
from agent.runtime.calls.arguments import Call
from agent.runtime.result_builder import ResultBuilder
from tests.helpers import ring

_UNITS = [{"max": 9, "demand": 4, "cost": {"c2": 1, "c1": k}} for k in (1, 2)]
_NETWORKS = {
    "iteration": ring([1, 2]),
    "members": ring([1, 2], absent_after=1, quorum=1, tolerance=1),
    "tree": ring([1, 2], algorithm="tree"),
    "dispatch": ring([{"max": 3}, {"demand": 2}], algorithm="tree", problem="dispatch"),
    "least-cost": ring(_UNITS, problem="least-cost", absent_after=1),
    "calls": ring([1, 2], timing="fixed"),
}
_NETWORKS |= {
    f"adaptive {kind}": _NETWORKS[kind] | {"timing": "adaptive", "run_id": "adaptive"}
    for kind in ("iteration", "members", "tree", "least-cost", "calls")
}
KINDS = list(_NETWORKS)
HEAD = 15  # bytes: the array's length, the tag and the fingerprint


class Target:
    """The agent with number 1, which has taken `rounds` rounds with its neighbour."""

    def __init__(self, kind, rounds=0):
        self.plans, self.codec = _network(kind)
        self.call = Call("sum", [1.5])
        self.nodes = [
            calling_node(plan.role, 7, Contribution())
            if kind.endswith("calls")
            else solving_node(plan.role, plan.input, 7)
            for plan in self.plans
        ]
        self.node, self.heard = self.nodes[1], []
        for node in self.nodes if kind.endswith("calls") else ():
            node.work.call(self.call.summand(False))
        for _ in range(rounds):
            sent = [node.step(0)[-1:] for node in self.nodes]
            for node, broadcasts in zip(self.nodes, reversed(sent), strict=True):
                for broadcast in broadcasts:
                    node.receive(broadcast.packet, 0)
            self.heard += [broadcast.packet for broadcast in sent[0]]

    def withstands(self, datagram):
        """True if the datagram was used, False if refused. Anything else raises."""
        node, codec = self.node, self.codec
        try:
            packet = codec.decode(datagram)
            assert codec.decode(codec.encode(packet)) == packet
            node.receive(packet, 0)
        except Refused:
            return False
        for now in range(4):
            for broadcast in (*node.wake(now), *node.step(now)):
                assert len(codec.encode(broadcast.packet)) <= MAX_DATAGRAM
            assert not isnan(node.due)
        if isinstance(node.work, Calls):
            for total in node.work.totals:
                with suppress(InputError):
                    self.call.answer(total.numbers, 2)
        else:
            for verdict in node.work.verdicts:
                dumps(ResultBuilder(self.plans[1], node).judged(verdict).as_dict(), allow_nan=False)
        return True

    def carrying(self, data, total, phase, part=0):
        """The neighbour's next packet, with any bytes as its total or subtotal."""
        node = self.node
        tree, roster = node.work.sum, node.life.roster
        endless, stamp = node.role.mode is Mode.CALLS, self.nodes[0].timing.stamp(0)
        head = Head(0, 7, endless, phase, node.inbox.heard[0] + 1, stamp)
        packet = TreePacket(
            *head, 0, tree.stage + total, digest(data) if total else tree._digest,
            roster.receipts(roster.signature), (Slice(total, 0, 1, data),),
            0, node.membership.view.key, part,
        )  # fmt: skip
        return self.codec.encode(packet)


@cache
def _network(kind):
    config = load_config(_NETWORKS[kind])
    plans = [plan_calls(config, i) for i in (0, 1)] if kind.endswith("calls") else plan_all(config)
    return plans, codec_for(plans[0].role, 1, plans[0].fingerprint, None)


@cache
def genuine(kind):
    """The datagrams of a whole run, by their round, and then notices where those exist."""
    target = Target(kind, 8)
    notices = [Notice(0, 7, False, 1, 0, 0, 0b10000), Notice(0, 7, True, 9, 0, 0, 0)]
    return list(map(target.codec.encode, target.heard + notices * (not kind.endswith("iteration"))))


def resealed(model, fields):
    """The tag and fingerprint of `model`, and a right checksum, around any bytes."""
    body = model[:HEAD] + fields + b"\xc4\x04"
    return body + crc32(body).to_bytes(4)


def with_rider(model, rider):
    """The fields of `model`, and any value where a stamp would ride."""
    fields = b"".join(map(msgpack.packb, msgpack.unpackb(model)[2:-1]))
    return resealed(model, fields + b"\x92" + msgpack.packb(rider))

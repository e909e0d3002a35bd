"""The namespace's packet filter, which counts TCP and UDP packets and drops some as they arrive.

A drop on arrival is hidden from the sender, as one on a wire is.
"""

import json
from time import monotonic
from typing import NamedTuple

from benchmarks.filtered.losses import TABLE, Loss
from benchmarks.filtered.namespace import MTU, Namespace

# A datagram's tag follows the UDP header and two bytes of msgpack. This one's carries addresses.
_IS_A_LISTING = f"meta l4proto udp @th,80,24 0x{b'rd1'.hex()}"
_RULES = f"""
table {TABLE} {{
    counter sent {{}}
    counter oversized {{}}
    counter delivered {{}}
    counter listings {{}}
    chain lose {{}}
    chain arrive {{
        type filter hook prerouting priority 0;
        meta l4proto != {{ tcp, udp }} accept
        meta length > {MTU} counter name oversized
        {_IS_A_LISTING} counter name listings
        counter name sent jump lose
        counter name delivered
    }}
}}
"""


class Reading(NamedTuple):
    time: float
    sent: int
    delivered: int
    # Those among the sent that carry addresses.
    listings: int


class PacketFilter:
    def __init__(self, namespace: Namespace) -> None:
        self._namespace = namespace
        self._load(_RULES)

    def lose(self, loss: Loss) -> None:
        self._load("\n".join(loss.commands()))

    def read(self) -> Reading:
        listing = json.loads(self._namespace.run("nft", "--json", "list counters"))["nftables"]
        counters = [entry["counter"] for entry in listing if "counter" in entry]
        packets = {counter["name"]: counter["packets"] for counter in counters}
        assert not packets["oversized"], "segmentation offload is still on"
        return Reading(monotonic(), packets["sent"], packets["delivered"], packets["listings"])

    def _load(self, script: str) -> None:
        self._namespace.run("nft", "--file", "-", script=script)

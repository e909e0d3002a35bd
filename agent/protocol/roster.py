"""The layout of a packet's `counted`: one bit an agent, then one receipt an agent.

A receipt is a few bits of a hash of what the agent contributes. Receipts stay in the tally from
epoch to epoch, so a restarted process can tell whether an interval that it is handed counts the
input that it has now.
"""

from collections.abc import Iterable
from hashlib import blake2b


def ones(mask: int) -> list[int]:
    """The places of the set bits, from the lowest."""
    digits, places = bin(mask)[:1:-1], []
    place = digits.find("1")
    while place >= 0:
        places.append(place)
        place = digits.find("1", place + 1)
    return places


def bits(places: Iterable[int]) -> int:
    return sum(1 << place for place in places)


def _receipt_bits(agents: int) -> int:
    return min(32, 512 // agents)


def roster_bytes(agents: int) -> int:
    return (agents * (1 + _receipt_bits(agents)) + 7) // 8


class Roster:
    def __init__(self, index: int, agents: int, contribution: int) -> None:
        width = _receipt_bits(agents)
        digest = int.from_bytes(blake2b(hex(contribution).encode(), digest_size=4).digest())
        self.everyone = (1 << agents) - 1
        self.own_bit = 1 << index
        self._slot = ((1 << width) - 1) << (agents + index * width)
        self._receipt = (digest << (agents + index * width)) & self._slot
        self.signature = self.own_bit | self._receipt

    def receipts(self, counted: int) -> int:
        return counted & ~self.everyone

    def has_own_receipt(self, counted: int) -> bool:
        return counted & self._slot == self._receipt

    def counts_me(self, counted: int) -> bool:
        return counted & (self._slot | self.own_bit) == self.signature

    def has_any_receipt_of_mine(self, counted: int) -> bool:
        return bool(counted & self._slot)

    def absent(self, counted: int) -> list[int]:
        return ones(self.everyone & ~counted)

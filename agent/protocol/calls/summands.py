"""The kinds of summand that calls use, and how they are told apart on the way."""

import struct
from collections.abc import Mapping
from typing import NamedTuple

from agent.protocol.exact import floats
from agent.protocol.exact.contribution import Contribution, Summand, mismatch
from agent.protocol.exact.floats import Floats
from agent.protocol.exact.vectors import Vectors

# Stands in for a call whose argument was refused, so that later calls still match up.
REFUSED = Contribution(labels=(b"", b""))

_PARCEL_TAG = b"\xffp"
# The tag, and the lengths of the label and of the bits.
_PARCEL_HEAD = struct.Struct("!2sBH")
_GATHERING_TAG = b"\xffg"
# An agent, and the length of its data.
_ENTRY_HEAD = struct.Struct("!HI")


class Parcel(NamedTuple):
    """Its total has every bit that any agent set, and the greatest data."""

    label: bytes
    bits: int = 0
    data: bytes = b""

    @property
    def labels(self) -> tuple[bytes, bytes]:
        return self.label, self.label

    def combined(self, other: Summand) -> Summand:
        if not isinstance(other, Parcel) or other.label != self.label:
            return mismatch(self, other)
        return Parcel(self.label, self.bits | other.bits, max(self.data, other.data))

    def to_bytes(self) -> bytes:
        size = (self.bits.bit_length() + 7) // 8
        head = _PARCEL_HEAD.pack(_PARCEL_TAG, len(self.label), size)
        return b"".join([head, self.label, self.bits.to_bytes(size), self.data])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Parcel":
        if len(data) < _PARCEL_HEAD.size:
            raise ValueError("too short")
        _, label_size, size = _PARCEL_HEAD.unpack_from(data)
        at = _PARCEL_HEAD.size + label_size
        bits = int.from_bytes(data[at : at + size])
        return cls(data[_PARCEL_HEAD.size : at], bits, data[at + size :])


class Gathering(NamedTuple):
    """Its total has every agent's data, by the agent's number.

    So a reliable exchange needs no single link, and all agree on whom it counts. In return, its
    size grows with the number of agents.
    """

    label: bytes
    data: Mapping[int, bytes]

    @property
    def labels(self) -> tuple[bytes, bytes]:
        return self.label, self.label

    def combined(self, other: Summand) -> Summand:
        if not isinstance(other, Gathering) or other.label != self.label:
            return mismatch(self, other)
        return Gathering(self.label, {**self.data, **other.data})

    def to_bytes(self) -> bytes:
        parts = [_GATHERING_TAG, bytes([len(self.label)]), self.label]
        for agent, data in sorted(self.data.items()):
            parts += _ENTRY_HEAD.pack(agent, len(data)), data
        return b"".join(parts)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Gathering":
        start = len(_GATHERING_TAG) + 1
        at = start + int.from_bytes(data[start - 1 : start])
        label, entries = data[start:at], {}
        while at + _ENTRY_HEAD.size <= len(data):
            agent, size = _ENTRY_HEAD.unpack_from(data, at)
            at += _ENTRY_HEAD.size + size
            entries[agent] = data[at - size : at]
        if at != len(data):
            raise ValueError("the length is wrong")
        return cls(label, entries)


def read_summand(data: bytes, vectors: Vectors) -> Summand:
    """Raises `ValueError`."""
    if data.startswith(floats.TAG):
        return Floats.from_bytes(data, vectors)
    if data.startswith(_PARCEL_TAG):
        return Parcel.from_bytes(data)
    if data.startswith(_GATHERING_TAG):
        return Gathering.from_bytes(data)
    return Contribution.from_bytes(data)

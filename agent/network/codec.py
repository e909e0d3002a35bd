"""Packets as datagrams. docs/design/protocol.md lists the fields."""

import struct
from collections.abc import Callable
from math import inf
from typing import Any, Protocol

from pydantic_core import SchemaValidator, ValidationError
from pydantic_core import core_schema as schema

from agent.network.seal import MAX_DATAGRAM, Envelope
from agent.protocol.exact.mass import total_bytes
from agent.protocol.membership.view import PIECE_BITS
from agent.protocol.packet import (
    GOODBYE,
    OFFER_BYTES,
    AnyMessage,
    Door,
    Invitation,
    Message,
    Notice,
    Offer,
    Packet,
    Refused,
    Slice,
    Stamp,
    TreePacket,
    new_packet,
    new_tree_packet,
)
from agent.protocol.role import Mode, Role
from agent.protocol.roster import roster_bytes
from agent.protocol.sums.slices import MOST_PARTS, MOST_SLICES, SLICE_BYTES

__all__ = ["MAX_DATAGRAM", "Codec", "Coding", "codec_for", "largest_datagram"]

_ENDLESS = 4  # a flag beside the phase
_LARGEST_COUNT = 2**62
_STAMP = struct.Struct("!IdHfHff")
# In seconds. Beyond this, a float is too coarse for a clock.
_LATEST = 2.0**32
_whole = int.from_bytes


class Coding(Protocol):
    def encode(self, packet: Any) -> bytes: ...

    def decode(self, datagram: bytes) -> Any:
        """Raises `Refused`, and nothing else."""


def codec_for(role: Role, quantities: int, fingerprint: bytes, key: bytes | None) -> Coding:
    """One that reads only the kinds of datagram that this network sends."""
    if role.algorithm == "tree":
        tree = _WithNotices(TreeCodec(role.agents, fingerprint, key), role.agents, fingerprint, key)
        is_for_calls = role.mode is Mode.CALLS
        return _OfProgram(tree, role.agents, fingerprint, key) if is_for_calls else tree
    if role.absent_after:
        rounds = MembersCodec(role.agents, quantities, fingerprint, key)
        return _WithNotices(rounds, role.agents, fingerprint, key)
    return Codec(role.agents, quantities, fingerprint, key)


def _up_to(most: int) -> schema.CoreSchema:
    return schema.int_schema(ge=0, le=most, strict=True)


def _bytes(most: int) -> schema.CoreSchema:
    return schema.bytes_schema(max_length=most, strict=True)


_COUNT = _up_to(_LARGEST_COUNT)
_FLAG = schema.bool_schema(strict=True)


def _head(agents: int) -> list[schema.CoreSchema]:
    """Sender, incarnation, phase, round, generation, and the epoch or stage."""
    return [_up_to(agents - 1), _COUNT, _up_to(_ENDLESS + GOODBYE), _COUNT, _COUNT, _COUNT]


class _Format:
    def __init__(
        self, tag: str, fields: list[schema.CoreSchema], fingerprint: bytes, key: bytes | None
    ) -> None:
        self.envelope = Envelope(tag, len(fields), fingerprint, key)
        self._validate: Callable[[object], tuple[Any, ...]]
        self._validate = SchemaValidator(schema.tuple_schema(fields)).validate_python

    def read(self, datagram: bytes) -> tuple[tuple[Any, ...], Stamp | None]:
        fields, rider = self.envelope.unwrap_with_rider(datagram)
        try:
            return self._validate(fields), None if rider is None else _stamp(rider)
        except ValidationError:
            raise Refused("malformed") from None


class Codec(_Format):
    """The iteration among agents that are all needed."""

    def __init__(self, agents: int, quantities: int, fingerprint: bytes, key: bytes | None) -> None:
        super().__init__("rc1", _iteration_fields(agents, quantities), fingerprint, key)

    def encode(self, packet: Packet) -> bytes:
        return self.envelope.wrap(_flattened(packet), _rider(packet.stamp))

    def decode(self, datagram: bytes) -> Packet:
        fields, stamp = self.read(datagram)
        return _packet(fields, 0, 0, 0, stamp)


class MembersCodec(_Format):
    def __init__(self, agents: int, quantities: int, fingerprint: bytes, key: bytes | None) -> None:
        view = schema.tuple_schema([_COUNT, _COUNT, _bytes((agents + 7) // 8)])
        super().__init__("rm1", [*_iteration_fields(agents, quantities), view], fingerprint, key)

    def encode(self, packet: Packet) -> bytes:
        view = packet.term, packet.view, _unsigned(packet.members)
        return self.envelope.wrap((*_flattened(packet), view), _rider(packet.stamp))

    def decode(self, datagram: bytes) -> Packet:
        fields, stamp = self.read(datagram)
        term, view, members = fields[-1]
        return _packet(fields[:-1], term, view, _whole(members), stamp)


class TreeCodec(_Format):
    def __init__(self, agents: int, fingerprint: bytes, key: bytes | None) -> None:
        piece = [_FLAG, _up_to(MOST_SLICES), _up_to(MOST_SLICES), _bytes(SLICE_BYTES)]
        slices = schema.tuple_schema([schema.tuple_schema(piece)], variadic_item_index=0)
        fields = [*_head(agents), _COUNT, _bytes(roster_bytes(agents)), slices, _COUNT, _COUNT]
        super().__init__("rt1", [*fields, _up_to(MOST_PARTS)], fingerprint, key)

    def encode(self, packet: TreePacket) -> bytes:
        flags, counted = packet.phase + _ENDLESS * packet.endless, _unsigned(packet.counted)
        fields = (
            packet.sender, packet.incarnation, flags, packet.round, packet.generation, packet.stage,
            packet.digest, counted, packet.slices, packet.term, packet.view, packet.part,
        )  # fmt: skip
        return self.envelope.wrap(fields, _rider(packet.stamp))

    def decode(self, datagram: bytes) -> TreePacket:
        fields, stamp = self.read(datagram)
        (
            sender, incarnation, flags, round, generation, stage,
            digest, counted, slices, term, view, part,
        ) = fields  # fmt: skip
        return new_tree_packet((
            sender, incarnation, flags >= _ENDLESS, flags % _ENDLESS, round, stamp, generation,
            stage, digest, _whole(counted), tuple(map(Slice._make, slices)), term, view, part,
        ))  # fmt: skip


class _WithNotices(_Format):
    def __init__(self, rounds: Coding, agents: int, fingerprint: bytes, key: bytes | None) -> None:
        fields = [_up_to(agents - 1), _COUNT, _FLAG, _COUNT, _COUNT, _COUNT]
        super().__init__("rn1", [*fields, _bytes(PIECE_BITS // 8)], fingerprint, key)
        self._rounds = rounds

    def encode(self, packet: Message) -> bytes:
        if isinstance(packet, Notice):
            return self.envelope.wrap((*packet[:-1], _unsigned(packet.bits)))
        return self._rounds.encode(packet)

    def decode(self, datagram: bytes) -> Message:
        if not self.envelope.fits(datagram):
            packet: Message = self._rounds.decode(datagram)
            return packet
        (*fields, bits), _ = self.read(datagram)
        return Notice._make((*fields, _whole(bits)))


class _OfProgram:
    def __init__(
        self, chain: _WithNotices, agents: int, fingerprint: bytes, key: bytes | None
    ) -> None:
        head, bits = [_up_to(agents - 1), _COUNT, _COUNT], _bytes((agents + 7) // 8)
        self._door = _Format("rk1", [*head, _COUNT, bits, bits], fingerprint, key)
        self._invitation = _Format("ri1", [*head, bits], fingerprint, key)
        self._offer = _Format("re1", [*head, _COUNT, _bytes(OFFER_BYTES)], fingerprint, key)
        self._chain = chain
        self._everyone = (1 << agents) - 1

    def encode(self, packet: AnyMessage) -> bytes:
        if isinstance(packet, Offer):
            return self._offer.envelope.wrap(packet)
        if isinstance(packet, Door):
            agents = _unsigned(packet.members), _unsigned(packet.knockers)
            return self._door.envelope.wrap((*packet[:-2], *agents))
        if isinstance(packet, Invitation):
            return self._invitation.envelope.wrap((*packet[:-1], _unsigned(packet.members)))
        return self._chain.encode(packet)

    def decode(self, datagram: bytes) -> AnyMessage:
        if self._offer.envelope.fits(datagram):
            return Offer._make(self._offer.read(datagram)[0])
        if self._door.envelope.fits(datagram):
            (*fields, members, knockers), _ = self._door.read(datagram)
            return Door._make((*fields, self._agents(members), self._agents(knockers)))
        if self._invitation.envelope.fits(datagram):
            (*fields, members), _ = self._invitation.read(datagram)
            return Invitation._make((*fields, self._agents(members)))
        return self._chain.decode(datagram)

    def _agents(self, bits: bytes) -> int:
        return _whole(bits) & self._everyone


def _iteration_fields(agents: int, quantities: int) -> list[schema.CoreSchema]:
    total = _bytes(total_bytes(quantities))
    # NaN fails the comparison, and infinities pass.
    bound = schema.float_schema(ge=-inf, strict=True)
    bounds = schema.tuple_schema([bound for _ in range(2 * quantities)])
    return [*_head(agents), total, total, _bytes(roster_bytes(agents)), bounds, bounds]


def _flattened(packet: Packet) -> tuple[object, ...]:
    return (
        packet.sender, packet.incarnation, packet.phase + _ENDLESS * packet.endless, packet.round,
        packet.generation, packet.epoch, _signed(packet.running_total), _signed(packet.mark),
        _unsigned(packet.counted), packet.bounds, packet.previous,
    )  # fmt: skip


def _packet(
    fields: tuple[Any, ...], term: int, view: int, members: int, stamp: Stamp | None
) -> Packet:
    (
        sender, incarnation, flags, round, generation, epoch,
        total, mark, counted, bounds, previous,
    ) = fields  # fmt: skip
    return new_packet((
        sender, incarnation, flags >= _ENDLESS, flags % _ENDLESS, round, stamp, generation, epoch,
        _whole(total, signed=True), _whole(mark, signed=True), _whole(counted),
        bounds, previous, term, view, members, 0,
    ))  # fmt: skip


def _rider(stamp: Stamp | None) -> bytes | None:
    return _STAMP.pack(*stamp) if stamp else None


def _stamp(rider: object) -> Stamp | None:
    """A rider that is no stamp is ignored, as earlier releases ignore all."""
    if not isinstance(rider, bytes) or len(rider) != _STAMP.size:
        return None
    stamp = Stamp._make(_STAMP.unpack(rider))
    # NaN fails each comparison.
    in_range = abs(stamp.time) < _LATEST and 0 <= stamp.hop < _LATEST
    in_range = in_range and 0 <= stamp.fixed_for < _LATEST and 0 <= stamp.lossy_for < _LATEST
    return stamp if in_range else None


def _signed(number: int) -> bytes:
    return number.to_bytes(number.bit_length() // 8 + 1, signed=True)


def _unsigned(number: int) -> bytes:
    return number.to_bytes((number.bit_length() + 7) // 8)


def largest_datagram(agents: int, quantities: int, members: bool = False) -> int:
    """The size of the iteration's keyed packet with every field at its longest."""
    total = (1 << 8 * total_bytes(quantities) - 1) - 1
    counted = (1 << 8 * roster_bytes(agents)) - 1
    most, bounds = _LARGEST_COUNT, (inf,) * 2 * quantities
    head = agents, most, True, 0, most, None, most, most
    running = Packet(*head, total, total, counted, bounds, bounds, most, most)
    if not members:
        return len(Codec(agents, 1, bytes(8), b"key").encode(running))
    final = running._replace(running_total=0, mark=0, members=(1 << agents) - 1)
    return max(map(len, map(MembersCodec(agents, 1, bytes(8), b"key").encode, (running, final))))

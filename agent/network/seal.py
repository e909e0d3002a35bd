"""The envelope of every datagram: one msgpack array, [tag, fingerprint, fields..., seal].

The seal covers all bytes before it and is checked before any of them is parsed. With a key it is
a 16-byte keyed BLAKE2b. Without one it is a CRC-32, because UDP's own checksum is weak and
optional, and one flipped bit in a running total would be a wrong answer.

The last element may also be a pair, [rider, seal]. Every release finds the seal in a datagram's
last bytes and ignores that element, so a rider can add to a message without a new version of it.
"""

import re
from hashlib import blake2b
from hmac import compare_digest
from typing import Any
from zlib import crc32

import msgpack

from agent.protocol.packet import Refused

MAX_DATAGRAM = 1200
MAC_BYTES = 16
_CRC_BYTES = 4
_BIN = 0xC4
_PAIR = b"\x92"
# Another algorithm, or members, come with another tag.
_ANY_KIND = re.compile(rb"[\x90-\x9f]\xa3r[a-z][0-9]")


class Envelope:
    """`tag` names the kind of message and its version. `fields` is at most 12."""

    def __init__(self, tag: str, fields: int, fingerprint: bytes, key: bytes | None) -> None:
        self._pack = msgpack.Packer().pack
        self._kind: bytes = bytes([0x90 + fields + 3]) + self._pack(tag)
        self._head: bytes = self._kind + self._pack(fingerprint)
        self._mac = key and blake2b(key=blake2b(key).digest(), digest_size=MAC_BYTES)
        self._size = MAC_BYTES if key else _CRC_BYTES
        self._seal_header = bytes([_BIN, self._size])

    def wrap(self, fields: tuple[object, ...], rider: bytes | None = None) -> bytes:
        """A rider is left out if it does not fit."""
        body: bytes = self._head + self._pack(fields)[1:]
        if rider:
            with_rider = body + _PAIR + self._pack(rider)
            if len(with_rider) + len(self._seal_header) + self._size <= MAX_DATAGRAM:
                body = with_rider
        body += self._seal_header
        return body + self._seal(body)

    def fits(self, datagram: bytes) -> bool:
        return datagram.startswith(self._kind)

    def unwrap(self, datagram: bytes) -> tuple[Any, ...]:
        """The fields, which are authentic but not yet validated. Raises `Refused`."""
        return self.unwrap_with_rider(datagram)[0]

    def unwrap_with_rider(self, datagram: bytes) -> tuple[tuple[Any, ...], object]:
        size = self._size
        if not (
            datagram.startswith(self._head)
            and len(datagram) <= MAX_DATAGRAM
            and compare_digest(self._seal(datagram[:-size]), datagram[-size:])
        ):
            raise Refused(self._fault(datagram))
        try:
            elements = msgpack.unpackb(datagram, use_list=False)
        except (ValueError, TypeError):
            raise Refused("malformed") from None
        last = elements[-1]
        return elements[2:-1], last[0] if isinstance(last, tuple) and last else None

    def _seal(self, body: bytes) -> bytes:
        if not self._mac:
            return crc32(body).to_bytes(_CRC_BYTES)
        mac = self._mac.copy()
        mac.update(body)
        return mac.digest()

    def _fault(self, datagram: bytes) -> str:
        if not _ANY_KIND.match(datagram) or len(datagram) > MAX_DATAGRAM:
            return "malformed"
        if compare_digest(self._seal(datagram[: -self._size]), datagram[-self._size :]):
            return "other config"
        if self._mac and crc32(datagram[:-_CRC_BYTES]).to_bytes(4) == datagram[-_CRC_BYTES:]:
            return "missing key"
        if datagram[-MAC_BYTES - 2 : -MAC_BYTES] == bytes([_BIN, MAC_BYTES]):
            return "wrong key" if self._mac else "unexpected key"
        return "malformed"

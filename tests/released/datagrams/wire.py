"""The released datagrams, written out again from docs/design/protocol.md."""

from hashlib import blake2b
from zlib import crc32

import msgpack

# Places in any datagram of an agent, once the seal is off.
TAG, SENDER, INCARNATION = 0, 2, 3
# In a packet (rc1, rm1, rt1). A notice (rn1) has the round too, and LEAVING in place of the phase.
PHASE, ROUND = 4, 5
LEAVING = 4
HELLO, RUNNING, FINAL, GOODBYE = range(4)
# In a brief report (rr1).
RESULT = 6
# In a slice of a full report (rr2).
FOLLOWS, REPORT_NUMBER, SLICE_NUMBER, SLICE_COUNT, SLICE = range(4, 9)
# In a report's result, and in its counts.
PID, COUNTS = 1, 7
SENT = 1


def sealed(fields, key):
    size = 16 if key else 4
    body = msgpack.packb([*fields, bytes(size)])[:-size]
    if key:
        return body + blake2b(body, key=blake2b(key.encode()).digest(), digest_size=size).digest()
    return body + crc32(body).to_bytes(size)


def opened(datagram, key):
    fields = msgpack.unpackb(datagram)[:-1]
    assert sealed(fields, key) == datagram
    return fields


def receipt(report, key):
    return sealed(["ra1", report[1], report[INCARNATION]], key)


def is_notice(fields):
    return fields[TAG] == "rn1"


def is_departure(fields):
    return is_notice(fields) and fields[LEAVING]


def has_phase(fields, *phases):
    return not is_notice(fields) and fields[PHASE] in phases


def whole_report(reports):
    """The first result among one agent's opened reports, or None while slices of it are missing.

    A brief report has only `head` and `result`. A full one has `more` fields, by name.
    """
    slices = {}
    for fields in reports:
        if fields[TAG] == "rr1" and fields[RESULT]:
            return {"head": fields[:INCARNATION], "result": fields[RESULT]}
        if fields[TAG] == "rr2":
            slices[fields[SLICE_NUMBER]] = fields[SLICE]
            if len(slices) == fields[SLICE_COUNT]:
                result, more = msgpack.unpackb(b"".join(slices[n] for n in sorted(slices)))
                head = fields[:INCARNATION] + fields[FOLLOWS:SLICE_NUMBER]
                return {"head": head, "result": result, "more": more}
    return None

"""What a column's heading, or an attribute's name, says about it."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal["from", "to", "id", "delivery", "drop", "probability"]

_ID_WORDS = {"id", "node", "mote", "agent", "bus", "name", "sensor", "host", "device", "label"}
_FILLERS = re.compile("|".join([*sorted(_ID_WORDS), "address", "addr", "mac", "number", "num"]))
_ENDS: dict[Kind, set[str]] = {
    "from": {"from", "src", "source", "sender", "tx", "transmitter", "origin", "fbus"},
    "to": {"to", "dst", "dest", "destination", "target", "receiver", "rx", "tbus"},
}
_NUMBERS: dict[Kind, set[str]] = {
    "drop": {"drop", "loss", "plr", "failure"},
    "delivery": {"delivery", "pdr", "prr", "success", "reliability", "reception"},
    "probability": {"probability", "prob"},
}
# These mean something only as a whole heading: "per" also stands in "cost per km".
_ALONE: dict[str, Kind] = {"per": "drop", "q": "delivery", "p": "probability"}
_NOT_A_RATE = {"db", "count", "time", "ms", "path", "pathloss", "voltage", "kw", "mw"}
_PERCENT = {"percent", "percentage", "pct"}

# The pairs that tools write for a link's ends, without words such as "bus". The surest come first.
_PAIRS = [
    ({"from", "fr", "frm", "f"}, {"to", "t"}),
    ({"0"}, {"1"}),
    (_ENDS["from"] - {"tx"}, _ENDS["to"] - {"rx"}),
    (_ENDS["from"], _ENDS["to"]),
    ({"1"}, {"2"}),
    ({"a"}, {"b"}),
    ({"i"}, {"j"}),
    ({"u"}, {"v"}),
    ({"hv"}, {"lv"}),
    ({"sending", "send"}, {"receiving", "receive", "recv", "rec"}),
    ({"parent"}, {"child"}),
    ({"von"}, {"nach", "zu"}),
    ({"start"}, {"end", "stop"}),
]
# Without such a word beside them, these could head anything.
_NO_END_ALONE = {"0", "1", "2", "a", "b", "f", "t", "hv", "lv"}
_AROUND_AN_END = re.compile(
    rf"{_FILLERS.pattern}|vertex|station|terminal|point|index|idx|no$|nr$|(?<=ing)end|^end(?=.$)"
)
_ELECTRICAL = re.compile(
    r"(br|line)?[rx](pu|ohms?|ohmperkm)|br[rx]|(resistance|reactance|impedance|susceptance).*"
    r"|snom|ratea|maxika"
)
_STATUS = {"status", "brstatus", "genstatus", "inservice", "active", "closed", "enabled", "online"}
_OFF = {"0", "0.0", "false", "no", "off", "open", "offline", "out"}


def squeeze(heading: str) -> str:
    """Only the letters and digits, in lower case."""
    return "".join(filter(str.isalnum, heading[:100].lower()))


def without_unit(heading: str) -> str:
    return squeeze(re.split(r"(?<=.)[(\[]", heading[:100])[0])


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", heading[:100].lower()))


def _words_of_camel_case(heading: str) -> set[str]:
    return _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]))


def kind_of(heading: str) -> Kind | None:
    words = _words(heading) | _words_of_camel_case(heading)
    squeezed = squeeze(heading)
    core = _FILLERS.sub("", squeezed)
    for kind, names in _ENDS.items():
        if core in names:
            return kind
    if squeezed and not core and not squeezed.startswith("num"):
        return "id"
    if words & _NOT_A_RATE:
        return None
    for kind, names in _NUMBERS.items():
        if words & names or any(len(name) > 3 and name in squeezed for name in names):
            return kind
    return _ALONE.get(re.sub("percent|pct", "", squeezed))


def kind_on_power_line(heading: str) -> Kind | None:
    """There, "loss", "p" and "q" are power, and a failure is an outage."""
    return kind_of(heading) if re.search("packet|deliver|p[dlr]r|^drop", squeeze(heading)) else None


def in_percent(heading: str) -> bool:
    return "%" in heading or any(word in heading.lower() for word in _PERCENT)


def names_both_ends(cells: list[str]) -> bool:
    return {"from", "to"} <= set(map(kind_of, cells[:50]))


class Ends(NamedTuple):
    """Two columns whose headings may name a link's ends. The surest pair is the least."""

    rank: int
    unlike: bool  # as from_bus and to_node are
    sender: int
    receiver: int
    of_nodes: bool  # the headings have a word such as "bus"


def pairs_of_ends(header: Sequence[str]) -> list[Ends]:
    sides: dict[int, tuple[str, str]] = {}
    for column, heading in enumerate(map(without_unit, header[:100])):
        side = _AROUND_AN_END.sub("", heading)
        # Past the first columns, a bare "start" and "end" are more likely times.
        vague = side in _NO_END_ALONE or (side in ("start", "end") and column > 2)
        if side != heading or not vague:
            sides[column] = side, heading.replace(side, "", 1)
    return sorted(
        Ends(rank, rest != other_rest, i, j, bool(rest))
        for rank, (senders, receivers) in enumerate(_PAIRS)
        for i, (side, rest) in sides.items()
        if side in senders
        for j, (other, other_rest) in sides.items()
        if other in receivers
    )


def find_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose headings name a link's two ends."""
    return next(((pair.sender, pair.receiver) for pair in pairs_of_ends(header)), None)


def resembling_ends(header: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs such as from_bus_zone and to_bus_zone, which differ only in a word for an end."""
    words = list(enumerate(map(_words_of_camel_case, header[:100])))
    return [
        (i, j)
        for i, one in words
        if one & _ENDS["from"] - {"tx"}
        for j, other in words
        if other & _ENDS["to"] and one - _ENDS["from"] == other - _ENDS["to"]
    ]


def is_electrical(header: list[str]) -> bool:
    """Whether the headings speak of impedances or ratings, as those of power lines do."""
    names = set(map(without_unit, header[:100]))
    return any(map(_ELECTRICAL.fullmatch, names)) or ("x" in names and "y" not in names)


def is_status(heading: str) -> bool:
    return squeeze(heading) in _STATUS


def says_off(cell: str) -> bool:
    return cell.lower() in _OFF


def is_off(cells: list[str], status: int | None) -> bool:
    """Whether a row's status says that it is out of service."""
    return status is not None and status < len(cells) and says_off(cells[status])

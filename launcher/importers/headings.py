"""What a column's heading, or an attribute's name, says about it."""

import re
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["from", "to", "id", "delivery", "drop", "probability"]

_ID_WORDS = {"id", "node", "mote", "agent", "bus", "name", "sensor", "host", "device", "label"}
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


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", heading[:100].lower()))


def kind_of(heading: str) -> Kind | None:
    words = _words(heading) | _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]))
    squeezed = "".join(filter(str.isalnum, heading[:100].lower()))
    core = re.sub(rf"({'|'.join(_ID_WORDS)}|address|addr|mac)", "", squeezed)
    for kind, names in _ENDS.items():
        if core in names:
            return kind
    if squeezed and not core:
        return "id"
    if words & _NOT_A_RATE:
        return None
    for kind, names in _NUMBERS.items():
        if words & names or any(len(name) > 3 and name in squeezed for name in names):
            return kind
    return _ALONE.get(re.sub("percent|pct", "", squeezed))


def in_percent(heading: str) -> bool:
    return "%" in heading or any(word in heading.lower() for word in _PERCENT)


def names_both_ends(cells: list[str]) -> bool:
    return {"from", "to"} <= set(map(kind_of, cells[:50]))

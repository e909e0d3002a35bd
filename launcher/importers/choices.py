"""The options that settle what a file leaves open."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from launcher.tabular.numbers import DecimalMark


class Format(StrEnum):
    LINKS = "links"
    K7 = "k7"
    MATRIX = "matrix"
    GRAPHML = "graphml"
    GML = "gml"
    NODE_LINK = "node-link"
    DOT = "dot"
    MESHVIEWER = "meshviewer"
    POSITIONS = "positions"
    MATPOWER = "matpower"
    GENERATORS = "generators"


class Meaning(StrEnum):
    DELIVERY = "delivery"
    DROP = "drop"
    DELIVERY_PERCENT = "delivery-percent"
    DROP_PERCENT = "drop-percent"
    IGNORE = "ignore"


class Direction(StrEnum):
    FORWARD = "forward"
    REVERSE = "reverse"
    BOTH = "both"


@dataclass(frozen=True, slots=True, kw_only=True)
class Choices:
    format: Format | None = None
    numbers: Meaning | None = None
    column: str | None = None
    direction: Direction | None = None
    header: bool | None = None
    encoding: str | None = None
    values: Path | None = None
    value_columns: tuple[str, ...] = ()
    decimal: DecimalMark | None = None
    min_delivery: float = 0
    largest_component: bool = False
    relays: bool = False
    ends: str | None = None
    range: float | None = None
    costs: bool = False
    links: str | None = None
    demand: float | None = None
    cost_columns: str | None = None
    columns: tuple[str, ...] = ()

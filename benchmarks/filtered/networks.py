"""The configs that are measured. None injects loss or sets `round_timeout`."""

import json
from itertools import combinations
from typing import Any, TypeAlias

from benchmarks.bench import CONFIGS

Network: TypeAlias = dict[str, Any]

# Every port is free in a new namespace.
_FIRST_PORT = 9001


def port(rank: int) -> int:
    return _FIRST_PORT + rank


def address(rank: int) -> str:
    return f"127.0.0.1:{port(rank)}"


def all_linked(agents: int) -> Network:
    ids = range(1, agents + 1)
    return {
        "agents": [{"id": id, "address": address(id - 1), "value": id} for id in ids],
        "links": [list(pair) for pair in combinations(ids, 2)],
        "two_way": True,
    }


def with_one_address(network: Network) -> Network:
    first, *others = network["agents"]
    unlisted = [{"id": agent["id"], "value": agent["value"]} for agent in others]
    return network | {"agents": [first, *unlisted]}


def paper5() -> Network:
    network: Network = json.loads((CONFIGS / "paper5.json").read_text())
    return network | {"drop": 0}

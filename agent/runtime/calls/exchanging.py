"""An exchange's argument as a request, and its outcome as the neighbours' values."""

from collections.abc import Mapping
from typing import Any

from agent.config.plan import Plan
from agent.protocol.calls.requests import Exchange
from agent.protocol.calls.summands import Gathering
from agent.protocol.exact.contribution import Contribution, Summand
from agent.protocol.packet import OFFER_BYTES
from agent.runtime.calls import packing
from agent.runtime.calls.arguments import disagreement
from agent.values import AgentId

_TOO_LONG = (
    "a lossy exchange is one datagram, which holds about 120 floats: send fewer, or use "
    "reliable=True"
)


def lossy(value: object) -> Exchange:
    return Exchange(packing.packed(value, OFFER_BYTES, _TOO_LONG))


class Reliable:
    """The values of all members travel in one sum, so no single link needs to work."""

    def __init__(self, plan: Plan, value: object, context: str) -> None:
        self._plan = plan
        self._label = f"reliable exchange{context}".encode()
        self._data = packing.packed(value, packing.MOST_BYTES // plan.role.agents)

    def summand(self, has_old_agents: bool) -> Summand:
        if has_old_agents:  # their call differs, and so they can say how
            return Contribution(labels=(self._label, self._label))
        return Gathering(self._label, {self._plan.role.index: self._data})

    def answer(self, total: Summand, agents: int) -> dict[AgentId, Any]:
        if not isinstance(total, Gathering):
            raise disagreement(total)
        return of_neighbours(self._plan, total.data)


def of_neighbours(plan: Plan, values: Mapping[int, bytes]) -> dict[AgentId, Any]:
    """In config order."""
    senders = sorted(values.keys() & plan.role.in_links, key=plan.positions.__getitem__)
    return {plan.ids[sender]: packing.unpacked(values[sender]) for sender in senders}

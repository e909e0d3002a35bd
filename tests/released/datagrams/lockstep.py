"""When a datagram may reach an agent, so that the agent answers alike in every run.

Recording and playing back both keep to these rules.
"""

from tests.released.datagrams.wire import (
    FINAL,
    GOODBYE,
    ROUND,
    has_phase,
    is_departure,
    is_notice,
    opened,
)

# The leaver is stopped once it has sent this round. It can go no further, since its rounds are
# kept from agent a until it has left. So a knows of the departure when it ends its first round.
LEAVERS_LAST_ROUND = 1


def neighbours(id, data):
    """Agent a is linked both ways with each of the others."""
    if id != "a":
        return ["a"]
    return [agent["id"] for agent in data["agents"] if agent["id"] != "a"]


class Gate:
    """Holds the datagrams for one agent, in each sender's order, until they are due."""

    def __init__(self, key):
        self._key = key
        self._queues = {}
        # The newest round that the agent has sent. None until it is up.
        self.round = None
        self._has_result = False

    def hold(self, sender, datagram):
        self._queues.setdefault(sender, []).append(datagram)

    def is_empty(self):
        return not any(self._queues.values())

    def note(self, fields):
        """Take note of a datagram that the agent has sent."""
        if not is_notice(fields):
            self.round = max(self.round or 0, fields[ROUND])
            self._has_result |= has_phase(fields, FINAL, GOODBYE)

    def take_due(self):
        due = []
        for queue in self._queues.values():
            while queue and self._is_due(opened(queue[0], self._key)):
                due.append(queue.pop(0))
        return due

    def _is_due(self, fields):
        if self.round is None:
            return False
        if self._has_result or is_departure(fields):
            return True
        # A goodbye takes effect at once, so it waits for the agent's result.
        return fields[ROUND] <= self.round and not has_phase(fields, GOODBYE)

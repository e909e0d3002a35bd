"""Plays the recorded neighbours and the gatherer of one of today's agents."""

import time
from select import select

from tests.helpers import PATIENCE
from tests.released.datagrams.lockstep import LEAVERS_LAST_ROUND, Gate
from tests.released.datagrams.wire import (
    HELLO,
    has_phase,
    is_departure,
    opened,
    receipt,
    whole_report,
)


def as_delivered(datagrams, key):
    """One sender's datagrams in the order of the tap, where a departure overtakes the rounds."""
    hellos, departures, others = [], [], []
    for datagram in datagrams:
        fields = opened(datagram, key)
        if has_phase(fields, HELLO):
            hellos.append(datagram)
        elif is_departure(fields):
            departures.append(datagram)
        else:
            others.append(datagram)
    return hellos + departures + others


class Playback:
    """`scripts` has each neighbour's datagrams. The socket `neighbour` hears the agent's."""

    def __init__(self, scripts, key, address, neighbour, collector):
        self._key = key
        self._address = address
        self._neighbour = neighbour
        self._collector = collector
        self._deadline = time.monotonic() + PATIENCE
        self._gate = Gate(key)
        for sender, datagrams in scripts.items():
            for datagram in as_delivered(datagrams, key):
                self._gate.hold(sender, datagram)
        # What the agent has sent, opened.
        self.packets = []
        self.reports = []

    def play_to_the_end(self):
        while not (self._gate.is_empty() and whole_report(self.reports)):
            self._hear()
            self._answer()

    def play_to_the_leavers_last_round(self):
        while self._gate.round != LEAVERS_LAST_ROUND:
            self._answer()
            self._hear()

    def wait_for_departure(self):
        while not any(map(is_departure, self.packets)):
            self._hear()

    def _answer(self):
        for datagram in self._gate.take_due():
            self._neighbour.sendto(datagram, self._address)

    def _hear(self):
        # An agent that is stuck goes on reporting its progress, so silence alone would not tell.
        assert time.monotonic() < self._deadline, "the agent does not get as far as it did"
        ready = select([self._neighbour, self._collector], [], [], PATIENCE)[0]
        assert ready, "the agent fell silent"
        datagram, source = ready[0].recvfrom(2000)
        fields = opened(datagram, self._key)
        if ready[0] is self._neighbour:
            self.packets.append(fields)
            self._gate.note(fields)
        else:
            self.reports.append(fields)
            if whole_report(self.reports):
                self._collector.sendto(receipt(fields, self._key), source)

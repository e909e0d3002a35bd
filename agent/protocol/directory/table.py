"""Each agent's newest entry, and the addresses that it has displaced.

The highest number wins. That can be the number of a dead process, if its clock was ahead or someone
replays it. So an address that another process's entry displaces stays in use for a while, which
lets a live owner hear of the entry and outbid it before anything is lost.
"""

from hashlib import blake2b
from typing import NamedTuple

LARGEST_NUMBER = 2**62
GRACE_SECONDS = 10.0
MOST_DISPLACED = 3
_MOST_NEWS = 8


class Entry(NamedTuple):
    """Where a process can be reached. Entries of one agent are ranked as tuples."""

    number: int
    incarnation: int
    agent: int
    # Empty if only the config's address holds.
    address: str
    # The process whose entry this one was made to outbid, or 0.
    outbids: int


class Table:
    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        # Equal in tables that have the same entries.
        self.digest = 0
        # The agents whose entry has an address.
        self.located: set[int] = set()
        # The agents whose entries changed last, the newest first.
        self.news: list[int] = []
        # By agent: each displaced address, and until when it is used.
        self._displaced: dict[int, dict[str, float]] = {}

    def add(self, entry: Entry, now: float) -> bool:
        """False if the entry is no news."""
        agent = entry.agent
        if former := self.entries.get(agent):
            if entry <= former:
                return False
            self.digest ^= _hash(former)
            if former.address and former.incarnation != entry.incarnation:
                self._displace(agent, former.address, now)
        self.entries[agent] = entry
        self.digest ^= _hash(entry)
        self._displaced.get(agent, {}).pop(entry.address, None)
        if entry.address:
            self.located.add(agent)
        else:
            self.located.discard(agent)
        self.news = [agent, *(other for other in self.news if other != agent)][:_MOST_NEWS]
        return True

    def addresses(self, agent: int, now: float) -> list[str]:
        """Those in use, the newest first."""
        newest = [self.entries[agent].address] if agent in self.located else []
        displaced = self._displaced.get(agent, {})
        return newest + [address for address, until in displaced.items() if now < until]

    def former_addresses(self, agent: int, now: float) -> list[str]:
        return [address for address, end in self._displaced.get(agent, {}).items() if end <= now]

    def contested(self, now: float) -> set[int]:
        """The agents that have a displaced address in use."""
        return {
            agent
            for agent, displaced in self._displaced.items()
            if any(now < until for until in displaced.values())
        }

    def _displace(self, agent: int, address: str, now: float) -> None:
        """No address loses its place before its time, or a run of replays could push it out."""
        displaced = self._displaced.setdefault(agent, {})
        if len(displaced) == MOST_DISPLACED:
            oldest = min(displaced, key=displaced.__getitem__)
            if now < displaced[oldest]:
                return
            del displaced[oldest]
        displaced[address] = now + GRACE_SECONDS


def _hash(entry: Entry) -> int:
    return int.from_bytes(blake2b(repr(entry).encode(), digest_size=7).digest())

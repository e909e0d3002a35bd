"""Which entries go to a peer, when not all of them fit."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import zip_longest

from agent.protocol.directory.table import Entry, Table

# The bytes that a datagram has for entries, and those of an entry beside its address, at most.
_ROOM = 1140
_ENTRY_BYTES = 34


class Turns:
    """Takes agents in turn, and stays fair while the choice changes."""

    def __init__(self, last: int) -> None:
        self.last = last

    def order(self, agents: Iterable[int]) -> list[int]:
        ranked = sorted(agents)
        start = bisect_right(ranked, self.last)
        return ranked[start:] + ranked[:start]

    def take(self, agents: Iterable[int]) -> list[int]:
        """The one whose turn it is, or none if `agents` is empty."""
        taken = self.order(agents)[:1]
        if taken:
            self.last = taken[0]
        return taken


class Pages:
    def __init__(self, table: Table, index: int) -> None:
        self._table = table
        # For each peer: through the entries that it needs itself, and through the others.
        self._turns: defaultdict[int, tuple[Turns, Turns]]
        self._turns = defaultdict(lambda: (Turns(index), Turns(index)))

    def for_peer(
        self, peer: int, needed: Collection[int], own: Entry | None, most: int
    ) -> list[list[Entry]]:
        """Up to `most` datagrams' worth, each with room for the sender's `own` entry."""
        room = _ROOM - (_size(own) if own else 0)
        pages: list[list[Entry]] = [[]]
        left, listed = room, {own}
        for agent in self._by_use(peer, needed):
            entry = self._table.entries[agent]
            if entry in listed:
                continue
            if _size(entry) > left:
                if len(pages) == most:
                    break
                pages.append([])
                left = room
            pages[-1].append(entry)
            listed.add(entry)
            left -= _size(entry)
        return pages

    def _by_use(self, peer: int, needed: Collection[int]) -> Iterator[int]:
        """The peer's own entry, which it may have to outbid; the news; and then all in turn."""
        entries = self._table.entries
        if peer in entries:
            yield peer
        yield from self._table.news
        near, far = self._turns[peer]
        nearer = near.order(agent for agent in entries if agent in needed)
        farther = far.order(agent for agent in entries if agent not in needed)
        for pair in zip_longest(nearer, farther):
            for turns, agent in zip((near, far), pair, strict=True):
                if agent is not None:
                    yield agent
                    turns.last = agent  # only now is it sure to have found room


def _size(entry: Entry) -> int:
    return _ENTRY_BYTES + len(entry.address)

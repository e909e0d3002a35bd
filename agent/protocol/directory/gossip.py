"""When an agent tells others the addresses that it knows, and whom.

1. A process has an entry only if the config does not give its address. Its number starts from its
   clock, and goes above any other entry for its agent that it hears, so the hosts' clocks may be
   years apart. While there are no entries and no address is lacking, nothing is sent.
2. Now and then an agent sends a page of entries to a few peers in turn: along its links, to
   neighbours that it has lost touch with, and to anyone whose address it has. News makes it send
   sooner, and the gaps then double again.
3. A peer whose entries differ answers with a few pages. Every address comes from the config or from
   a sealed entry, and never from a packet's source.
4. An entry that was made to outbid this very process shows that two run as one agent.
"""

from collections.abc import Collection, Sequence
from math import inf
from typing import NamedTuple

from agent.protocol.directory.pages import Pages, Turns
from agent.protocol.directory.table import LARGEST_NUMBER, Entry, Table
from agent.protocol.role import Role

# Between an agent's turns to send, in seconds.
_FIRST_GAP = 0.05
_LONGEST_EAGER_GAP = 0.25
_LONGEST_GAP = 2.0
# After the last address is withdrawn, for how long that is passed on.
_AFTERMATH = 30.0
PAGES_IN_AN_ANSWER = 4
# An agent gets so many answers at once, and then one a second.
ANSWERS_AT_ONCE = 5
_CORRECTION_GAP = 0.02
# Two live processes of one agent would otherwise outbid each other without a pause.
_TWIN_PAUSE = 2.0


class Listing(NamedTuple):
    """What one datagram says."""

    sender: int
    # The most pages that an answer may have. An answer itself wants none.
    pages_wanted: int
    # Of the sender's whole table.
    digest: int
    own: Entry | None
    entries: Sequence[Entry]


class Post(NamedTuple):
    listing: Listing
    # Numbers past the last agent's stand for the addresses that were given to join.
    peer: int
    # Addresses to try beside those in use for the peer.
    also: Sequence[str] = ()


class Directory:
    """A driver calls `wake` once `due` has come, and sends what that and `receive` return."""

    def __init__(
        self, role: Role, incarnation: int, clock: int, configured: Collection[int], joins: int
    ) -> None:
        """`configured` are the agents that have an address in the config."""
        self.table = Table()
        self.own: Entry | None = None
        self.due = -inf
        self.has_heard = False
        # The last entry of another live process of this agent, and when it came.
        self.twin: tuple[Entry, float] | None = None
        # The agents whose entries have changed. The driver empties it.
        self.changed: set[int] = set()
        self._role = role
        self._incarnation = incarnation
        self._clock = clock
        self._configured = set(configured)
        self._joins = range(role.agents, role.agents + joins)
        self._address = ""
        self._doubted: set[int] = set()
        self._is_eager = True
        self._gap = _FIRST_GAP
        self._news_at = self._outbid_at = -inf
        self._pages = Pages(self.table, role.index)
        self._along_links, self._in_doubt, self._anyone, self._joining = (
            Turns(role.index) for _ in range(4)
        )
        # By agent: when it has earned all the answers that it has had, and its last correction.
        self._answered_until: dict[int, float] = {}
        self._corrected_at: dict[int, float] = {}

    def lacking(self) -> list[int]:
        """The out-neighbours of which no address is known."""
        configured, located = self._configured, self.table.located
        return [i for i in self._role.out_links if i not in configured and i not in located]

    def locate(self, address: str, now: float) -> None:
        """Where this process is, or nothing if the config says that."""
        if address != self._address:
            self._address = address
            self._announce(0, now)
            self.due = now

    def worry(self, doubted: Collection[int], is_eager: bool, now: float) -> None:
        """`doubted` are the neighbours that are silent or do not seem to hear this agent.

        One that `is_eager` holds up the start, or hears nobody.
        """
        self._doubted, self._is_eager = set(doubted), is_eager
        self.due = min(self.due, now + self._longest_gap)

    def wake(self, now: float) -> list[Post]:
        if now < self.due:
            return []
        self._defend(now)
        if not self._has_business(now):
            self.due = inf
            return []
        self.due = now + min(self._gap, self._longest_gap)
        self._gap = min(2 * self._gap, _LONGEST_GAP)
        posts: list[Post] = []
        for peer in self._next_peers(now):
            also = self.table.former_addresses(peer, now) if peer in self._doubted else ()
            # Long answers from several peers would all say the same.
            wanted = PAGES_IN_AN_ANSWER if not posts and self.lacking() else 1
            posts += [Post(listing, peer, also) for listing in self._listings(peer, wanted, 1)]
        return posts

    def receive(self, listing: Listing, now: float) -> list[Post]:
        sender, own = listing.sender, listing.own
        if own and own.incarnation == self._incarnation:  # a stale address leads back here
            return []
        self.has_heard = True
        if listing.digest != self.table.digest:
            for entry in [own, *listing.entries] if own else listing.entries:
                self._take(entry, now)
            self._defend(now)
        if not listing.pages_wanted or sender == self._role.index:
            return []
        if own and own != self.table.entries.get(sender, own):
            return self._correction(own, now)
        if listing.digest == self.table.digest or not self._may_answer(sender, now):
            return []
        return [Post(page, sender) for page in self._listings(sender, 0, listing.pages_wanted)]

    @property
    def _longest_gap(self) -> float:
        return _LONGEST_EAGER_GAP if self._is_eager else _LONGEST_GAP

    def _has_business(self, now: float) -> bool:
        is_joining = bool(self._joins and self._doubted)
        has_news = now < self._news_at + _AFTERMATH
        return is_joining or has_news or bool(self.table.located or self.lacking())

    def _take(self, entry: Entry, now: float) -> None:
        is_a_twins = entry.agent == self._role.index and entry.outbids == self._incarnation
        if is_a_twins and (self.twin is None or entry > self.twin[0]):
            self.twin = entry, now
        if self.table.add(entry, now):
            self.changed.add(entry.agent)
            self._news_at, self._gap = now, _FIRST_GAP
            self.due = min(self.due, now + _FIRST_GAP)

    def _defend(self, now: float) -> None:
        """Outbid what another process of this agent has said."""
        held = self.table.entries.get(self._role.index)
        if held is None or held == self.own or not (held.address or self.own):
            return
        if not self.twin or now >= self._outbid_at + _TWIN_PAUSE:
            self._outbid_at = now
            self._announce(0 if held.incarnation == self._incarnation else held.incarnation, now)

    def _announce(self, outbids: int, now: float) -> None:
        index = self._role.index
        held = self.table.entries.get(index)
        number = min(max(self._clock, held.number + 1 if held else 0), LARGEST_NUMBER)
        self.own = Entry(number, self._incarnation, index, self._address, outbids)
        self._take(self.own, now)

    def _next_peers(self, now: float) -> list[int]:
        known = (self._configured | self.table.located) - {self._role.index}
        out_links = self._role.out_links.keys()
        doubted = self._doubted | (self.table.contested(now) & out_links)
        peers = [
            *self._along_links.take(known & out_links),
            *self._in_doubt.take(doubted & (known | self.table.entries.keys())),
            *self._anyone.take(known),
        ]
        if self._doubted or self.lacking():
            peers += self._joining.take(self._joins)
        return list(dict.fromkeys(peers))

    def _listings(self, peer: int, pages_wanted: int, most: int) -> list[Listing]:
        needed = self._role.linkmap.out_links[peer] if peer < self._role.agents else ()
        return [
            Listing(self._role.index, pages_wanted, self.table.digest, self.own, page)
            for page in self._pages.for_peer(peer, needed, self.own, most)
        ]

    def _may_answer(self, peer: int, now: float) -> bool:
        until = max(self._answered_until.get(peer, now), now) + 1
        if until > now + ANSWERS_AT_ONCE:
            return False
        self._answered_until[peer] = until
        return True

    def _correction(self, outranked: Entry, now: float) -> list[Post]:
        """Tell a process what it must outbid. That is short, so replays can be answered too, and
        cannot use up the turn of a live process."""
        agent = outranked.agent
        held = self.table.entries[agent]
        is_too_soon = now < self._corrected_at.get(agent, -inf) + _CORRECTION_GAP
        if is_too_soon or held.incarnation == outranked.incarnation:
            return []
        self._corrected_at[agent] = now
        listing = Listing(self._role.index, 0, self.table.digest, self.own, [held])
        return [Post(listing, agent, [outranked.address] if outranked.address else ())]

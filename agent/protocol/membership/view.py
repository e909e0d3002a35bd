"""Whom a sum counts: a term's outages, and the members that follow from them.

Outages are bits: for each agent whether it said that it was leaving, for each whether it seems
deaf, and for each link whether it is down. Within a term they only grow and merge by OR, so loss
and order do not matter. Only the links decide anything. The rest tells users why.
"""

from collections.abc import Collection, Container, Iterator, Mapping
from hashlib import blake2b
from typing import Literal, NamedTuple, TypeAlias

from agent.protocol.graph.topology import levels
from agent.protocol.role import Role
from agent.protocol.roster import ones

Cause: TypeAlias = Literal["left", "silent", "deaf", "cut off"]

PIECE_BITS = 8192


class View(NamedTuple):
    """One agent's strongly connected part of the links that are not down."""

    term: int
    # Equal only for the same term, members, and links that the sum stands on: for a tree its own,
    # and otherwise all live ones. 0 where every agent is needed.
    key: int
    members: int
    # This agent's live links with members.
    in_links: Collection[int]
    out_links: Collection[int]
    # Each member's parent, if the sum needs a tree.
    parents: Mapping[int, int]
    # The links that are down, as (sender, receiver).
    down: Container[tuple[int, int]] = ()

    @classmethod
    def fixed(cls, role: Role) -> "View":
        parents = role.linkmap.tree.parents if role.algorithm == "tree" else {}
        return cls(0, 0, (1 << role.agents) - 1, role.in_links, role.out_links, parents)


class Outages:
    def __init__(self, role: Role, term: int) -> None:
        self.term = term
        self.bits = 0
        self._role = role
        self._first_link = 2 * role.agents
        self._surveyed = 0
        self._down: set[tuple[int, int]] = set()
        self._forward, self._backward = map(list, role.linkmap.masks)
        self._levels: list[int] = []
        self._view: View | None = None

    def take_down(self, sender: int, cause: Cause) -> None:
        """Take down this agent's link from `sender`."""
        role = self._role
        self.bits |= 1 << self._first_link + role.linkmap.number(sender, role.index)
        if cause in ("left", "deaf"):
            self.bits |= 1 << sender + role.agents * (cause == "deaf")

    def keep_only(self, members: int) -> None:
        """Take down every link from the other agents."""
        linkmap = self._role.linkmap
        for sender in ones((1 << self._role.agents) - 1 & ~members):
            all_its_links = (1 << len(linkmap.receivers[sender])) - 1
            first = linkmap.number(sender, linkmap.receivers[sender][0])
            self.bits |= all_its_links << self._first_link + first

    def merge(self, number: int, bits: int) -> None:
        size = self._first_link + self._role.linkmap.size
        if number * PIECE_BITS < size:
            self.bits |= bits << number * PIECE_BITS & (1 << size) - 1

    def pieces(self) -> Iterator[tuple[int, int]]:
        for number in range(-(-self.bits.bit_length() // PIECE_BITS)):
            if bits := self.bits >> number * PIECE_BITS & (1 << PIECE_BITS) - 1:
                yield number, bits

    def is_down(self, sender: int) -> bool:
        """As of the last `view`."""
        return (sender, self._role.index) in self._down

    def hops_to(self, member: int) -> int:
        return next(hops for hops, level in enumerate(self._levels) if level >> member & 1)

    def cause(self, agent: int) -> Cause:
        """Why an agent is no member."""
        members = self.view().members
        if self.bits >> agent & 1:
            return "left"
        if self.bits >> agent + self._role.agents & 1 or self._forward[agent] & members:
            return "deaf"
        return "silent" if self._role.linkmap.masks[0][agent] & members else "cut off"

    def view(self) -> View:
        fresh = (self.bits ^ self._surveyed) >> self._first_link
        if self._view is None or fresh:
            self._surveyed = self.bits
            for sender, receiver in map(self._role.linkmap.ends, ones(fresh)):
                self._down.add((sender, receiver))
                self._forward[sender] &= ~(1 << receiver)
                self._backward[receiver] &= ~(1 << sender)
            self._view = self._survey()
        return self._view

    def _survey(self) -> View:
        me = self._role.index
        self._levels = levels(self._forward, me)
        members = sum(self._levels) & sum(levels(self._backward, me))
        inside = set(ones(members))
        parents, linkmap = {}, self._role.linkmap
        if self._role.algorithm == "tree":
            parents = (
                linkmap.parents_among(inside, self._down) if self._down else linkmap.tree.parents
            )
        links = parents.items() or (link for link in self._down if inside.issuperset(link))
        digest = blake2b(
            f"{self.term} {members:x} {sorted(links)}".encode(), digest_size=8
        ).digest()
        senders, receivers = (ones(own[me] & members) for own in (self._backward, self._forward))
        key = int.from_bytes(digest) >> 2 or 1
        return View(
            self.term, key, members, set(senders), set(receivers), parents, frozenset(self._down)
        )

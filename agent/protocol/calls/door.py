"""Where those who want to come back knock. It works over one-way links, and holds nothing stale.

1. Members that have used `admit` send a *door* to their out-neighbours that are no members. It
   names their view, and their round.
2. A knocker passes on each newer round of a door to all its out-neighbours, with the knockers that
   it knows of there and itself. So a door falls silent as soon as its members are gone.
3. Members count only knocks at their present view. Such a knock proves that the knocker hears them
   and is heard, so a deaf agent or a replay cannot hold them up.
4. A knocker that is let in and soon lost again stays away for a hold time, which doubles.

With a quorum of half or less, two parts can run at once. The smaller one gives way when it hears
the other's door, and its agents knock there.
"""

from dataclasses import dataclass
from math import inf

from agent.protocol.membership.survivors import CALM, FIRST_HOLD, LONGEST_HOLD
from agent.protocol.membership.view import View
from agent.protocol.packet import Announcement, Door
from agent.protocol.role import Role

_DOORS_KEPT = 16
# After so many doors have failed to come, their members are taken to be gone.
_LULL = 5


@dataclass(slots=True)
class _Heard:
    door: Door
    knockers: int = 0
    # When its newest round came, and whether that is still to be passed on.
    at: float = -inf
    is_news: bool = False


class Doors:
    def __init__(self, role: Role, incarnation: int) -> None:
        self._role = role
        self._incarnation = incarnation
        self._silence = role.absent_after or 0.0
        self._by_view: dict[int, _Heard] = {}
        self._hold = 0.0
        self._heard_at = self._let_in_at = self._holds_until = -inf

    def are_heard(self, now: float) -> bool:
        """Whether some members have just shown that they are running."""
        return now < self._heard_at + _LULL * self._role.round_wait

    def hear(self, door: Door, now: float) -> bool:
        """True for a newer round."""
        is_first = door.view not in self._by_view
        if is_first and len(self._by_view) == _DOORS_KEPT:
            del self._by_view[min(self._by_view, key=lambda view: self._by_view[view].at)]
        heard = self._by_view.setdefault(door.view, _Heard(door))
        heard.knockers |= door.knockers
        if not is_first and door.round <= heard.door.round:
            return False
        heard.door, heard.is_news = door, True
        heard.at = self._heard_at = now
        return True

    def show(self, view: View, round: int) -> list[Announcement]:
        """For a member."""
        role = self._role
        outsiders = [agent for agent in role.out_links if not view.members >> agent & 1]
        door = Door(role.index, self._incarnation, view.key, round, view.members, 0)
        return [Announcement(door, outsiders)] if outsiders else []

    def knockers(self, view: View) -> int:
        """For a member."""
        heard = self._by_view.get(view.key)
        return heard.knockers & ~view.members if heard else 0

    def is_outnumbered(self, view: View, now: float) -> bool:
        """For a member: whether a larger part of the network is running too."""
        size = view.members.bit_count()
        return 2 * size <= self._role.agents and any(
            now < heard.at + self._silence
            and not heard.door.members & view.members
            and (heard.door.members.bit_count(), heard.door.members) > (size, view.members)
            for heard in self._by_view.values()
        )

    def knock(self, now: float) -> list[Announcement]:
        role, knocks = self._role, []
        for heard in self._by_view.values():
            is_fresh = heard.is_news and now < heard.at + role.round_wait
            if is_fresh and now >= self._holds_until:
                knockers = heard.knockers | 1 << role.index
                own = heard.door._replace(sender=role.index, incarnation=self._incarnation)
                knocks.append(Announcement(own._replace(knockers=knockers), role.out_links))
            heard.is_news = False
        return knocks

    def note_let_in(self, now: float) -> None:
        self._let_in_at = now

    def note_left_out(self, now: float) -> None:
        if now > self._let_in_at + CALM * self._silence:
            self._hold = 0.0
        else:
            self._hold = min(max(2 * self._hold, FIRST_HOLD), LONGEST_HOLD)
        self._holds_until, self._let_in_at = now + self._hold * self._silence, -inf

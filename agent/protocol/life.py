"""One process's phases, and every move between them.

HELLO    Repeat the list of agents known to be up, until it is full or a round's packet arrives.
RUNNING  Send round k, wait for the in-neighbours' round k or the deadline, apply their packets.
FINAL    Keep the rounds going with the result, until all are known to have it or news dries up.
GOODBYE  Say so a few times.
LEAVING  Stopped early: say so a few times, so that the others need not wait.
GONE     Send nothing more.

The roll call in HELLO lets agents that are started by hand begin round 0 together.
"""

from enum import Enum, auto
from math import inf

from agent.protocol.packet import FINAL, GONE, GOODBYE, HELLO, LEAVING, RUNNING
from agent.protocol.role import Role
from agent.protocol.roster import Roster

_LAST_WORDS = 8


class Event(Enum):
    BEGIN = auto()  # the roll call is over
    RESULT = auto()
    ALL_HAVE_IT = auto()
    LEAVE = auto()
    END = auto()


# An event changes nothing in a phase that is not listed for it.
_MOVES = {
    Event.BEGIN: ({HELLO}, RUNNING),
    Event.RESULT: ({RUNNING}, FINAL),
    Event.ALL_HAVE_IT: ({FINAL}, GOODBYE),
    Event.LEAVE: ({HELLO, RUNNING, FINAL}, LEAVING),
    Event.END: ({HELLO, RUNNING, FINAL, GOODBYE, LEAVING}, GONE),
}


class Life:
    def __init__(self, role: Role, incarnation: int, roster: Roster) -> None:
        self.role = role
        self.incarnation = incarnation
        self.roster = roster
        self.phase: int = HELLO if role.roll_call and role.in_links else RUNNING
        # In HELLO, the agents known to be up. From FINAL on, those known to have the result.
        self.known = roster.own_bit
        # Whether a neighbour has been heard to hand on a result.
        self.results_are_about = False
        # In LEAVING, the agent that caused it, and how.
        self.departure = role.index, 0
        # When it took its first step.
        self.started_at = inf
        self._counted = 0
        self._news_at = inf
        self._last_words = 0

    def begin(self) -> None:
        self._move(Event.BEGIN)

    def hear_who_is_up(self, agents: int) -> None:
        self.known |= agents
        if not self.roster.everyone & ~self.known:
            self._move(Event.BEGIN)

    def finish(self, counted: int, now: float) -> None:
        """Take a result. `counted` has its agents and their receipts."""
        self._move(Event.RESULT)
        self._counted, self._news_at = counted, now
        self.known = self.roster.receipts(counted) | self.roster.own_bit

    def hear_who_has_the_result(self, agents: int, now: float) -> None:
        news = agents & self.roster.everyone & ~self.known
        if news and self.phase >= FINAL:
            self.known |= news
            self._news_at = now

    def say_goodbye_if_all_know(self, members: int) -> None:
        """Nobody waits for an agent that the result does not count, or that is gone."""
        if not self._counted & members & ~self.known:
            self._move(Event.ALL_HAVE_IT)

    def leave(self, departure: tuple[int, int]) -> None:
        self.departure = departure
        self._move(Event.LEAVE)

    def end(self) -> None:
        self._move(Event.END)

    def age(self, now: float) -> None:
        """The phases after RUNNING last only so long. Call before each of their packets."""
        if self.phase in (GOODBYE, LEAVING):
            self._last_words += 1
            if self._last_words > _LAST_WORDS:
                self._move(Event.END)
        elif self.phase == FINAL and now > self._news_at + self.role.linger:
            self._move(Event.END)

    def _move(self, event: Event) -> None:
        sources, target = _MOVES[event]
        if self.phase in sources:
            self.phase = target

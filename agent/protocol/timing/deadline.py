"""How long a lock-step round waits for a missing packet.

Random loss is no sign of trouble, so a lost packet does not lengthen the wait. A sum that stands
still for longer than loss has ever made it does: an agent or a link is then dead, and haste would
only fill the network. Every agent sees that for itself, however far it is from the cause.
"""

from agent.protocol.role import Role

# The loop's timers are no finer.
SHORTEST_WAIT = 0.001
# A neighbour's round may begin a hop after this agent's, its packet takes another, and both vary.
_HOPS = 3
# On a link that is slower than fixed timing's wait, rounds keep its pace. Under loss it is quicker
# to have two rounds on their way at a time.
_MARGIN = 1.1
_SHARE_UNDER_LOSS = 0.5
# In rounds.
_LEAST_PATIENCE = 4
_LONGEST_LULL = 100
_FORGETTING = 0.99
_GROWTH = 1.5
_MOST_GROWTHS = 20


class Deadline:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._progress: object = None
        # For how many rounds the sum has stood still, and the most after which it went on.
        self._lull = 0
        self._longest_lull = 0.0

    def note_round(self, progress: object) -> None:
        """`progress` is anything that differs from round to round while the sum gets on."""
        if progress == self._progress:
            self._lull += 1
            return
        lull = min(self._lull, self._patience, _LONGEST_LULL)
        self._longest_lull = max(lull, _FORGETTING * self._longest_lull)
        self._progress, self._lull = progress, 0

    def seconds(self, hop: float, under_loss: bool) -> float:
        usual = self._role.round_wait
        if not hop:
            return usual
        if under_loss:
            wait = min(max(_HOPS * hop, SHORTEST_WAIT), max(usual, _SHARE_UNDER_LOSS * hop))
        else:
            wait = max(usual, _MARGIN * hop)
        if (overdue := self._lull - self._patience) > 0:
            # Ending above fixed timing's wait makes up for the quick rounds before.
            wait = max(wait, min(wait * _GROWTH ** min(overdue, _MOST_GROWTHS), 2 * usual))
        return min(wait, self._role.longest_wait)

    @property
    def _patience(self) -> float:
        return 2 * self._longest_lull + _LEAST_PATIENCE

"""One epoch of the stopping certificate: a consistent snapshot of all mass, and its tally.

Under loss, silence looks like convergence, and the agents' ratios alone miss the mass on links.
So the agents take one snapshot after another, in the manner of Chandy and Lamport.

1. On entering the epoch, an agent records its mass, its running total (the mark), and the last
   total seen on each in-link.
2. The first packet of this epoch on an in-link closes that link: the sender's mark less the
   recorded total was on its way, and joins the recorded mass.
3. With every in-link closed, the agent adds its recorded ratio and its bit to what it sends.
4. Tallies merge by min, max and OR, so loss, duplicates and order do not matter.
5. The epoch is complete when the tallies heard *from others* count all members. So an agent's own
   part counts only once it has been echoed, and a restarted agent, whose packets its neighbours
   refuse, cannot complete an epoch with a mass that does not belong to it.

The recorded masses sum to the exact total and no z is negative, so the true ratio lies between
the least and the greatest recorded ratio.
"""

from agent.protocol.exact.bounds import Bounds, empty, enclose, merge
from agent.protocol.packet import Packet
from agent.protocol.roster import Roster
from agent.protocol.sums.iteration import Iteration


class Epoch:
    def __init__(
        self, number: int, iteration: Iteration, roster: Roster, members: int, receipts: int
    ) -> None:
        self.number = number
        self.mark = iteration.running_total
        self.recorded = iteration.mass + iteration.self_link
        self.open_links = dict(iteration.seen)
        self.heard = receipts
        self.heard_bounds = empty(iteration.quantities)
        self.own_bounds: Bounds | None = None
        self._quantities = iteration.quantities
        self._roster = roster
        self._members = members
        if not self.open_links:  # a lone agent has nobody to echo it
            self.heard_bounds = self.own_bounds = enclose(self.recorded, self._quantities)
            self.heard = roster.signature

    def observe(self, packet: Packet) -> bool:
        """Take in a packet of this epoch. False if it counts a former process of this agent."""
        counted = packet.counted
        if counted != self.heard and (heard := counted | self.heard) != self.heard:
            roster = self._roster
            if counted & roster.own_bit and not (
                self.own_bounds and roster.has_own_receipt(counted)
            ):
                return False
            self.heard = heard
            self.heard_bounds = merge(self.heard_bounds, packet.bounds)
        if self.open_links and packet.sender in self.open_links:
            self.recorded += packet.mark - self.open_links.pop(packet.sender)
            if not self.open_links:
                self.own_bounds = enclose(self.recorded, self._quantities)
        return True

    def tally(self) -> tuple[int, Bounds]:
        """What to tell the out-neighbours."""
        if self.own_bounds is None or self.heard & self._roster.own_bit:
            return self.heard, self.heard_bounds
        return self.heard | self._roster.signature, merge(self.heard_bounds, self.own_bounds)

    def outcome(self) -> tuple[int, Bounds] | None:
        """The complete tally, once there is one."""
        complete = self.heard & self._members == self._members
        return (self.heard, self.heard_bounds) if complete else None

"""Putting together the node of a chain of calls."""

from agent.protocol.assembly import first_parts, timing_for
from agent.protocol.calls.chain import Calls
from agent.protocol.exact.contribution import Summand
from agent.protocol.life import Life
from agent.protocol.membership.survivors import Survivors
from agent.protocol.membership.view import Outages
from agent.protocol.node import Node
from agent.protocol.role import Role
from agent.protocol.roster import Roster
from agent.protocol.timing.adaptive import AdaptiveTiming


def calling_node(role: Role, incarnation: int, greeting: Summand) -> Node[Calls]:
    life, links, membership = first_parts(role, incarnation, incarnation)
    work = Calls(life, membership, greeting)
    return Node(life, links, membership, timing_for(life, membership, work), work)


def next_calling_node(
    former: Node[Calls], identity: int, outages: Outages, greeting: Summand
) -> Node[Calls]:
    """For the same process's next chain. Its links, its rounds and its measured times go on."""
    role, links = former.role, former.links
    life = Life(role, former.life.incarnation, Roster(role.index, role.agents, identity))
    membership = Survivors(role, links, outages)
    work = Calls(life, membership, greeting)
    timing = timing_for(life, membership, work)
    if isinstance(timing, AdaptiveTiming) and isinstance(former.timing, AdaptiveTiming):
        timing.take_over(former.timing)
    node = Node(life, links, membership, timing, work)
    node.inbox.round, node.inbox.live = former.inbox.round + 1, membership.view.in_links
    return node

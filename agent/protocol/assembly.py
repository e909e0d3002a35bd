"""Putting a node together from the parts that its role calls for."""

from collections.abc import Callable

from agent.protocol.exact.mass import Mass
from agent.protocol.life import Life
from agent.protocol.links import Links
from agent.protocol.membership.base import Everyone, Membership
from agent.protocol.membership.survivors import Survivors
from agent.protocol.node import Node
from agent.protocol.problems import Input
from agent.protocol.role import Mode, Role
from agent.protocol.roster import Roster
from agent.protocol.solving import Solving
from agent.protocol.timing.adaptive import AdaptiveTiming
from agent.protocol.timing.base import FixedTiming, Timing
from agent.protocol.work import Work


def solving_node(
    role: Role,
    own_input: Input,
    incarnation: int,
    observer: Callable[[int, Mass], None] | None = None,
) -> Node[Solving]:
    # A fixed input is the same whichever process gave it. A changing one may not be.
    identity = incarnation if role.mode is Mode.FOLLOW else own_input.identity()
    life, links, membership = first_parts(role, incarnation, identity)
    work = Solving(life, membership, own_input, observer)
    return Node(life, links, membership, timing_for(life, membership, work), work)


def first_parts(role: Role, incarnation: int, identity: int) -> tuple[Life, Links, Membership]:
    life = Life(role, incarnation, Roster(role.index, role.agents, identity))
    links = Links(role)
    return life, links, Survivors(role, links) if role.absent_after else Everyone(role)


def timing_for(life: Life, membership: Membership, work: Work) -> Timing:
    return AdaptiveTiming(life, membership, work) if life.role.adaptive else FixedTiming(life.role)

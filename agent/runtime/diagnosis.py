"""Why an agent is not getting on: who is silent, and which packets it has had to refuse."""

from collections.abc import Callable
from math import ceil, inf
from typing import Any

from agent.config.plan import Plan
from agent.errors import counted, listing, log, named
from agent.network.address import Address
from agent.network.sockets import SocketAddress
from agent.protocol.exact import bounds
from agent.protocol.membership.survivors import Survivors
from agent.protocol.membership.view import Cause
from agent.protocol.node import Node
from agent.protocol.packet import HELLO, RUNNING, Refused
from agent.protocol.role import Mode
from agent.protocol.roster import ones
from agent.protocol.sums.stages import Stages
from agent.runtime.symptoms import Symptoms

REFUSALS = {
    "wrong key": "carry a wrong key: give every host the same key",
    "missing key": "carry no key, but this host has one: give every host the same key",
    "unexpected key": "carry a key, but this host has none: set CONSENSUS_KEY or key_file here too",
    "other config": (
        "come from a different config or run: ids, links, problem, leader, value names, "
        "tolerance, algorithm, quorum and run_id must be the same on every host, absent_after set "
        "on all or on none, and for a tree each link's drop"
    ),
    "mode": "come from another kind of run: use --follow or --rounds on all agents or on none",
    "other input": "hold a result for an earlier input of this agent: run all agents again",
    "left out": "hold a result that was reached without this agent: run all agents again",
    "stranger": "come from no in-neighbour: check the addresses in the config",
    "malformed": "are malformed: check what else sends to this port",
}
_CAUSES: dict[Cause, str] = {
    "left": "it said that it was leaving",
    "silent": "it has been silent for {seconds:g} s",
    "deaf": "it is heard, but cannot hear",
    "cut off": "no live link joins it to this part of the network",
}
_GO_ON = "to go on without silent agents and links, set absent_after"
# The iteration is worth leaving when it takes this many times the tree's rounds.
_SLOWER = 10
_QUIET_SECONDS = 1.0
_QUIET_SLOW_ROUNDS = 8
_REMINDER_SECONDS = 5.0


class Refusals:
    """Warns once about each kind of refused datagram, and remembers where it came from."""

    def __init__(self, speaker: str) -> None:
        self._speaker = speaker
        self._seen: dict[str, str] = {}

    def note(self, kind: str, origin: str) -> None:
        if kind not in self._seen:
            self._seen[kind] = f"packets from {origin} {REFUSALS[kind]}"
            log.warning("%s: ignored: %s", self._speaker, self._seen[kind])

    def causes(self) -> list[str]:
        return [text for kind, text in self._seen.items() if kind != "malformed"]


class Diagnosis:
    def __init__(
        self, plan: Plan, node: Node[Any], unresolved: Callable[[], list[str]], now: float
    ) -> None:
        """`unresolved` gives the host names that have not been found."""
        self.symptoms = Symptoms()
        # What others know, at a given time, of why the agent is not getting on.
        self.other_causes: Callable[[float], list[str]] = lambda now: []
        self._plan = plan
        self.node = node
        self._unresolved = unresolved
        self._refusals = Refusals(f"agent {plan.id}")
        self._arrivals = dict(node.links.arrivals)
        self._heard_at = dict.fromkeys(node.links.arrivals, now)
        self._started = self._spoke_at = now
        self._said = ""
        self._twins: set[int] = set()
        self._progress: object = None
        self._progress_at = now
        self._members = node.life.roster.everyone
        role = plan.role
        self.patience = max(_QUIET_SECONDS, 3 * (role.round_wait + role.period))
        if role.adaptive and role.algorithm == "tree":
            self.patience = max(self.patience, _QUIET_SLOW_ROUNDS * (role.slow_round - role.period))

    def refused(self, refusal: Refused, source: SocketAddress) -> None:
        sender = refusal.sender
        origin = str(Address(*source[:2])) if sender is None else self._plan.agents([sender])
        self._refusals.note(refusal.kind, origin)

    def note_members(self, tally: int) -> None:
        """Say once who left or came back. A view that gives no result is no news."""
        node, plan = self.node, self._plan
        members = tally & node.life.roster.everyone
        if not isinstance(node.membership, Survivors) or members in (0, self._members):
            return
        gone: dict[Cause, list[int]] = {}
        for agent in ones(self._members & ~members):
            gone.setdefault(node.membership.outages.cause(agent), []).append(agent)
        for cause, agents in gone.items():
            why = _CAUSES[cause].format(seconds=plan.role.absent_after)
            if cause == "left" and plan.role.mode is Mode.CALLS:
                why = "it has left the program's calls, or was restarted"
            log.warning("agent %s: going on without %s: %s", plan.id, plan.agents(agents), why)
        if back := ones(members & ~self._members):
            log.info(
                "agent %s: counting %s again: it hears and is heard", plan.id, plan.agents(back)
            )
        self._members = members

    def observe(self, now: float) -> None:
        """Note who was heard, and whether the sum has got on."""
        node = self.node
        for sender, count in node.links.arrivals.items():
            if count != self._arrivals[sender]:
                self._arrivals[sender], self._heard_at[sender] = count, now
        progress = node.life.phase, node.life.known, node.work.sum.progress()
        is_idle = node.role.mode is Mode.CALLS and node.work.settled
        if progress != self._progress or is_idle:
            self._progress, self._progress_at = progress, now
            self.symptoms.forget_sizes()
        twins = set(self.symptoms.twins(now))
        if new := sorted(twins - self._twins):
            log.warning("agent %s: %s", self._plan.id, self._twins_text(new))
        self._twins = twins

    def check(self, now: float) -> None:
        """Call a few times a second. Says whom the agent waits for."""
        self.observe(now)
        if self.node.life.phase > RUNNING or now < self._started + _QUIET_SECONDS:
            return
        awaited = self._missed(now) or self._not_up()
        message = f"waiting for {self._plan.agents(awaited)}" if awaited else ""
        pause = _REMINDER_SECONDS * (1 if message != self._said else 6)
        if message and (not self._said or now > self._spoke_at + pause):
            log.info("agent %s: %s", self._plan.id, message)
            self._said, self._spoke_at = message, now

    def silent(self, now: float) -> list[int]:
        """The in-neighbours that have never been heard, or not for some time."""
        return [
            sender
            for sender, heard_at in sorted(self._heard_at.items())
            if not self.node.links.arrivals[sender] or now - heard_at > self.patience
        ]

    def unreached(self, now: float) -> list[int]:
        """The out-neighbours that may not hear this agent. Only members can tell which."""
        node = self.node
        if node.life.phase == HELLO:
            return []
        if node.role.absent_after:
            return [i for i in node.role.out_links if i not in node.membership.view.out_links]
        return list(node.role.out_links) if now > self._progress_at + 2 * self.patience else []

    def _missed(self, now: float) -> list[int]:
        """The silent in-neighbours that it does not do without."""
        return [
            sender for sender in self.silent(now) if sender in self.node.membership.view.in_links
        ]

    def explain(self, now: float) -> str:
        causes = self._refusals.causes() + self.other_causes(now)
        if twins := self.symptoms.twins(now):
            causes.append(self._twins_text(twins))
        current = self.node.work.sum
        has_part_of_a_list = isinstance(current, Stages) and current.has_part_of_a_list
        if size_fault := self.symptoms.size_fault(has_part_of_a_list):
            causes.append(size_fault)
        silent = self.silent(now)
        if silent:
            causes.append(f"nothing heard from {self._plan.agents(silent)}")
        if hosts := self._unresolved():
            causes.append(f"no address found for {listing(hosts)}")
        if self.node.life.phase == HELLO:
            if unknown := [agent for agent in self._not_up() if agent not in silent]:
                causes.append(f"no word that {self._plan.agents(unknown)} started")
            if self._plan.role.absent_after:
                causes.append(f"a quorum takes {self._plan.role.quorum} agents")
        elif not self._missed(now):
            causes.append(hindrance(self._plan, self.node))
        if (silent or self.node.life.phase == HELLO) and not self._plan.role.absent_after:
            causes.append(_GO_ON)
        return "; ".join(causes)

    def _twins_text(self, agents: list[int]) -> str:
        whom = self._plan.agents(agents)
        return f"two processes run as {whom}: stop one, or give it its own --id"

    def _not_up(self) -> list[int]:
        node = self.node
        return node.life.roster.absent(node.life.known) if node.life.phase == HELLO else []


def hindrance(plan: Plan, node: Node[Any]) -> str:
    """What holds back an agent whose in-neighbours are all up."""
    round, role = node.inbox.round, plan.role
    if not node.membership.quorate:
        return _shortage(plan, node)
    if role.mode is Mode.ROUNDS:
        return f"only {round} of {role.rounds} rounds were done: raise --timeout"
    if stalled := [i for i in node.work.sum.awaited() if node.links.newest(i) < round // 2]:
        links = listing([f"{plan.ids[sender]} → {plan.id}" for sender in stalled])
        cure = "mend or remove such links"
        if not role.absent_after:
            cure += ", or set absent_after"
        return f"no packet gets through on {links}: {cure}"
    if role.mode is Mode.ONCE and (width := bounds.width(node.work.latest.bounds)) < inf:
        expected = ceil(role.linkmap.tree_rounds)
        cause = (
            f"the interval is still {width:.2g} wide after {round} rounds: unless another agent "
            "names a fault, raise --timeout or --tolerance"
        )
        if round > _SLOWER * expected:
            cause += f", or use --algorithm tree, which takes about {expected}"
        return cause
    others = [agent for agent in node.work.sum.uncounted() if agent != role.index]
    if not others:
        return "no word comes back that its own packets arrive"
    return f"its in-neighbours answer, but no word comes from {plan.agents(others)}"


def _shortage(plan: Plan, node: Node[Any]) -> str:
    members, quorum = node.membership.view.members.bit_count(), plan.role.quorum
    absent = named(
        "agent", plan.in_config_order(node.life.roster.absent(node.membership.view.members))
    )
    size = counted(members, "agent")
    if members >= quorum:
        return f"no contact of the leader is a member, so its demand is unknown: {absent} absent"
    return f"its part of the network has {size}, and the quorum is {quorum}: {absent} absent"

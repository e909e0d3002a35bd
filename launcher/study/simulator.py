"""The agents' own protocol objects, stepped together, with packets handed over in memory."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from time import monotonic

from agent.config.network import Config
from agent.config.plan import Plan
from agent.protocol.assembly import solving_node
from agent.protocol.exact import bounds
from agent.protocol.exact.mass import Mass
from agent.protocol.packet import Message, Refused
from agent.results.result import Result
from agent.runtime.diagnosis import hindrance
from agent.runtime.result_builder import ResultBuilder
from launcher.outcome.combining import Outcome, Progress, combine


class Lockstep:
    """A network that takes one round at a time. `nodes` holds the living, by their numbers.

    Packets take no time, so there is nothing for adaptive timing to measure, and timing is fixed.
    Only a failure detector needs time. For it, a round lasts its period, plus the deadline if any
    agent waits in vain. Otherwise the clock stands still, and no agent tires of lingering.
    """

    def __init__(
        self,
        plans: list[Plan],
        observer: Callable[[int, int, Mass], None] | None = None,
        multicast: bool = False,
    ) -> None:
        self.now = 0.0
        self.round = 0
        self.nodes = {
            index: solving_node(
                replace(plan.role, adaptive=False) if plan.role.adaptive else plan.role,
                plan.input,
                0,
                observer and partial(observer, plan.positions[index]),
            )
            for index, plan in enumerate(plans)
        }
        self.builders = [ResultBuilder(plan, self.nodes[index]) for index, plan in enumerate(plans)]
        self._role = plans[0].role
        self._multicast = multicast

    def kill(self, index: int) -> None:
        self.nodes.pop(index, None)

    def step(self) -> dict[int, Result]:
        """Returns the latest result of each agent that reached one in this round."""
        running = [node for node in self.nodes.values() if not node.gone]
        results: dict[int, Result] = {}
        # A node takes all its packets at once, which spares a large network many cache misses.
        mail: list[list[Message]] = [[] for _ in self.builders]
        for node in running:
            broadcasts, work = node.step(self.now), node.work
            if task := work.take_task():
                task.run()
            while work.verdicts:
                index = node.role.index
                results[index] = self.builders[index].judged(work.verdicts.pop(0))
            for packet, receivers in broadcasts:
                node.links.counts.sent += 1 if self._multicast else len(receivers)
                for receiver in receivers:
                    mail[receiver].append(packet)
        for index, node in self.nodes.items():
            for packet in mail[index]:
                try:
                    node.receive(packet, self.now)
                except Refused:  # the result does not count it
                    continue
        self.round += 1
        if self._role.absent_after:
            waits = any(node.inbox.missing or not node.membership.quorate for node in running)
            self.now += self._role.period + self._role.round_wait * waits
        return results


def run_in_step(
    config: Config,
    plans: list[Plan],
    observer: Callable[[int, int, Mass], None] | None = None,
    progress: Progress | None = None,
    deaths: Mapping[int, int] | None = None,
) -> Outcome:
    """`observer` is shown an agent's position in the config, the round and its mass.

    `deaths` gives the round before which an agent dies, by its number.
    """
    network = Lockstep(plans, observer, config.spec.multicast is not None)
    results: dict[int, Result] = {}
    dead: dict[int, str] = {}
    timeout, nodes = config.spec.timeout, network.nodes
    deadline = monotonic() + timeout
    while monotonic() < deadline and network.now < timeout:
        for index in [i for i, round in (deaths or {}).items() if round == network.round]:
            network.kill(index)
            if index not in results:
                dead[index] = f"was killed in round {network.round}"
        # Once there is a result, agents that lack a quorum will never get one.
        busy = any(
            i not in results and (node.membership.quorate or not results)
            for i, node in nodes.items()
        )
        if not busy or (dead and not config.spec.absent_after):
            return combine(config, results, dead=dead)
        results |= network.step()
        if progress:
            first = next(iter(nodes.values()))
            progress(first.inbox.round, bounds.width(first.work.latest.bounds))
    for index, node in nodes.items():
        if index not in results:
            reason = f"no result for {timeout:g} s: {hindrance(plans[index], node)}"
            results[index] = network.builders[index].report("timeout", reason=reason)
    return combine(config, results, dead=dead)

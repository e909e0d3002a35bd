"""From a node's verdicts to the results that users see."""

import os
from dataclasses import asdict
from typing import Any

from agent.config.plan import Plan
from agent.problems.base import Finding
from agent.protocol.exact import bounds
from agent.protocol.exact.mass import unpack
from agent.protocol.node import Node
from agent.protocol.solving import Solving
from agent.protocol.sums.base import Verdict
from agent.results.result import Result, Status
from agent.runtime.diagnosis import hindrance


class ResultBuilder:
    def __init__(self, plan: Plan, node: Node[Solving]) -> None:
        self._plan = plan
        self._node = node
        self._memory: dict[str, Any] = {}

    def report(self, status: Status, **fields: Any) -> Result:
        """A result with this agent's identity and counts."""
        plan, node = self._plan, self._node
        fields.setdefault("absent", self._absent(node.membership.view.members))
        traffic = node.links.traffic(node.inbox.round).items()
        return Result(
            id=plan.id,
            pid=os.getpid(),
            status=status,
            rounds=node.inbox.round,
            problem=plan.problem.name,
            links={str(plan.ids[i]): {"received": got, "lost": lost} for i, (got, lost) in traffic},
            **asdict(node.links.counts),
            **fields,
        )

    def judged(self, verdict: Verdict, **fields: Any) -> Result:
        status, completion, plan = verdict.status, verdict.completion, self._plan
        if completion.counted:
            fields["absent"] = self._absent(completion.counted)
        estimates, current = self._estimates(verdict), self._node.work.input
        finding = Finding(
            status, completion.bounds, estimates, completion.answer, completion.input, current
        )
        if status == "weightless" or status == "unsolved":
            return self.report("failed", reason=plan.problem.failure(finding), **fields)
        if status == "no quorum":
            reason = f"no result after {plan.role.rounds} rounds: {hindrance(plan, self._node)}"
            return self.report("timeout", reason=reason, **fields)
        if bounds.finite(completion.bounds):
            intervals = bounds.intervals(completion.bounds)
            fields["lower"], fields["upper"] = map(plan.shaped, zip(*intervals, strict=True))
        if estimates:
            fields["estimate"] = plan.shaped(estimates)
        own = plan.problem.own_fields(finding, self._memory)
        fields |= {name: x for name, x in own.items() if name in Result.__slots__}
        fields["details"] = {name: x for name, x in own.items() if name not in Result.__slots__}
        return self.report(status, **fields)

    def _absent(self, counted: int) -> tuple[Any, ...] | None:
        if not self._plan.role.absent_after:
            return None
        return self._plan.in_config_order(self._node.life.roster.absent(counted))

    def _estimates(self, verdict: Verdict) -> list[float]:
        completion, observer = verdict.completion, self._node.work.observer
        if completion.answer:
            return list(completion.answer.estimates)
        if observer and verdict.status == "finished":
            ys, z = unpack(observer.last_good, self._plan.input.quantities)
            return [y / z for y in ys] if z else []
        if not bounds.finite(completion.bounds):
            return []
        return [(lower + upper) / 2 for lower, upper in bounds.intervals(completion.bounds)]

"""From a node's verdicts to the results that users see."""

import os
from dataclasses import asdict
from math import fsum
from typing import Any

from agent.config.plan import Plan
from agent.protocol import bounds
from agent.protocol.mass import unpack
from agent.protocol.node import Node
from agent.protocol.problems import Answer, Generator, Plant
from agent.protocol.problems.dispatch import steady_ratio
from agent.protocol.solving import Solving
from agent.protocol.sums.base import Completion, Verdict
from agent.runtime.diagnosis import hindrance
from agent.runtime.results import Result, Status

NO_WEIGHT = "no agent has any weight or capacity, so there is no ratio: give one some"


class ResultBuilder:
    def __init__(self, plan: Plan, node: Node[Solving]) -> None:
        self._plan = plan
        self._node = node
        # The ratio behind the last setpoint. It outlives generations and views.
        self._ratio: float | None = None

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
            problem=plan.problem,
            links={str(plan.ids[i]): {"received": got, "lost": lost} for i, (got, lost) in traffic},
            **asdict(node.links.counts),
            **fields,
        )

    def judged(self, verdict: Verdict, **fields: Any) -> Result:
        status, completion, plan = verdict.status, verdict.completion, self._plan
        if completion.counted:
            fields["absent"] = self._absent(completion.counted)
        if status == "weightless":
            return self.report("failed", reason=NO_WEIGHT, **fields)
        if status == "no quorum":
            reason = f"no result after {plan.role.rounds} rounds: {hindrance(plan, self._node)}"
            return self.report("timeout", reason=reason, **fields)
        if bounds.finite(completion.bounds):
            intervals = bounds.intervals(completion.bounds)
            fields["lower"], fields["upper"] = map(plan.shaped, zip(*intervals, strict=True))
        if estimates := self._estimates(verdict):
            fields["estimate"] = plan.shaped(estimates)
        if isinstance(completion.input, Generator):
            fields["setpoint"] = self._setpoint(status, completion, estimates)
        elif completion.answer:
            fields |= self._outputs(completion.answer)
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

    def _setpoint(self, status: str, completion: Completion, ratios: list[float]) -> float | None:
        recorded, current = completion.input, self._node.work.input
        assert isinstance(recorded, Generator) and isinstance(current, Generator)
        if status == "tracking":
            self._ratio = steady_ratio(self._ratio, completion.bounds)
        elif ratios:
            self._ratio = ratios[0]
        else:
            return current.clamp(recorded.min) if status == "infeasible" else None
        # The ratio belongs to the limits in the snapshot, but today's limits must hold.
        return None if self._ratio is None else current.clamp(recorded.setpoint(self._ratio))

    def _outputs(self, answer: Answer) -> dict[str, Any]:
        plant = self._node.work.input
        if not isinstance(plant, Plant) or answer.setpoints is None:
            return {}
        outputs = plant.clamp(answer.setpoints)
        return {
            "setpoint": fsum(outputs),
            "setpoints": outputs if plant.listed else None,
            "cost": answer.cost,
            "shortfall": answer.shortfall,
        }

"""An agent that solves a problem: its results, and when it gives up or warns."""

import asyncio
from collections.abc import Callable
from time import monotonic, time

from agent.config.plan import Plan
from agent.errors import log
from agent.protocol.assembly import solving_node
from agent.protocol.exact import bounds
from agent.protocol.exact.mass import Mass
from agent.protocol.packet import FINAL
from agent.protocol.problems import Input
from agent.protocol.role import Mode
from agent.protocol.solving import Solving
from agent.results.result import Result
from agent.runtime.driver import Driver, new_incarnation
from agent.runtime.result_builder import ResultBuilder


class Solver(Driver[Solving]):
    def __init__(
        self,
        plan: Plan,
        publish: Callable[[Result], None],
        observer: Callable[[int, Mass], None] | None = None,
    ) -> None:
        super().__init__(plan, solving_node(plan.role, plan.input, new_incarnation(), observer))
        self._publish = publish
        self._builder = ResultBuilder(plan, self.node)
        self._following = plan.role.mode is Mode.FOLLOW
        # When the last result came, how long it took, and when staleness was last reported.
        self._fresh_at = self._warned_at = monotonic()
        self._epoch_seconds = 0.0
        # How far a search of many sums has come, and when it got there.
        self._progress: object = None
        self._moved_at = self._fresh_at

    @property
    def incarnation(self) -> int:
        return self.node.life.incarnation

    @property
    def input(self) -> Input:
        return self.node.work.input

    def set_input(self, own_input: Input) -> None:
        self.node.work.set_input(own_input)

    def progress(self) -> tuple[int, float]:
        """The round, and the width of the latest interval."""
        return self.node.inbox.round, bounds.width(self.node.work.latest.bounds)

    async def leave(self) -> None:
        """Call when the agent is stopped, once `run` has ended and before the endpoint closes."""
        self.node.work.stop()
        if not self.endpoint.crash:
            await self.run()

    def _after_step(self, now: float) -> None:
        if self.node.work.is_midway:
            self._help_the_search(now)
        if not self.node.work.verdicts:
            return
        verdicts, self.node.work.verdicts = self.node.work.verdicts, []
        for verdict in verdicts:
            if verdict.inherited:
                log.warning("agent %s: the others had this result before it started", self.plan.id)
            self.diagnosis.note_members(verdict.completion.counted)
            timing = {"age": now - verdict.since, "time": time()} if self._following else {}
            self._publish(self._builder.judged(verdict, **timing))
        if self._warned_at <= self._fresh_at or self._epoch_seconds == 0:
            self._epoch_seconds = now - self._fresh_at
        self._fresh_at = now

    def _help_the_search(self, now: float) -> None:
        if task := self.node.work.take_task():
            running = asyncio.get_running_loop().run_in_executor(None, task.run)
            running.add_done_callback(self._after_task)
        if (progress := self.node.work.sum.progress()) != self._progress:
            self._progress, self._moved_at = progress, now

    def _after_task(self, running: asyncio.Future[None]) -> None:
        if not running.cancelled():
            self.endpoint.crash = self.endpoint.crash or running.exception()
        self.rouse()

    def _goes_on(self, now: float) -> bool:
        diagnosis, waited = self.diagnosis, now - self._fresh_at
        diagnosis.check(now)
        if self.node.life.phase >= FINAL:
            return True
        if not self._following:
            if waited < self.plan.timeout:
                return True
            self._report_timeout(now, self.plan.timeout)
            return False
        # Epochs are slow on a large or lossy network, so staleness is measured against the last.
        slow = 3 * diagnosis.patience + (0 if diagnosis.silent(now) else 3 * self._epoch_seconds)
        if self.node.membership.quorate:  # the others may be about to go on without someone
            slow += self.plan.role.absent_after or 0
        told_at = max(self._fresh_at, self._warned_at)
        if now - max(told_at, self._moved_at) > slow or now - told_at > self.plan.timeout:
            self._warned_at = now
            self._report_timeout(now, round(waited, 1))
        return True

    def _report_timeout(self, now: float, waited: float) -> None:
        plan, diagnosis = self.plan, self.diagnosis
        if not self.node.membership.quorate:
            diagnosis.note_members(self.node.membership.view.members)
        reason = f"no result for {waited:g} s: {diagnosis.explain(now)}"
        silent = tuple(plan.ids[index] for index in diagnosis.silent(now))
        stamp = time() if self._following else None
        self._publish(self._builder.report("timeout", reason=reason, silent=silent, time=stamp))

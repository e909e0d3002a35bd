"""The launcher's side: start the agents' processes, steer them, and leave none behind."""

import os
import queue
import signal
from contextlib import ExitStack, suppress
from dataclasses import replace
from time import monotonic
from typing import Any, Self, TypeAlias

from agent.config.network import Config
from agent.config.plan import Plan
from agent.network import sockets
from agent.network.address import LOCAL_GROUP, LOOPBACK, Address
from agent.protocol.problems import Input
from launcher.processes.channel import Job, Order, not_started
from launcher.processes.handle import Handle

# Its kind, the agent's number, and what goes with the kind.
Event: TypeAlias = tuple[str, int, Any]

_LOOK_SECONDS = 0.1


def private_run(config: Config) -> tuple[Config, bytes]:
    """The config with a run id of its own, and a key, so that no other run can mix in."""
    return config.with_settings(run_id=os.urandom(16).hex()), os.urandom(32)


class Fleet:
    """Put what comes from `take` through `digest`, and call `begin` once `is_bound`.

    Only the fleet of a `steered` job takes `steer`, `end` and `start`.
    """

    def __init__(self, config: Config, job: Job) -> None:
        self.pids: dict[int, int] = {}
        self.begun = False
        self._config = config
        self._plans = job.plans
        self._job = job
        self._events: queue.Queue[Event] = queue.Queue(maxsize=4096)
        # The fleet's own findings, which never wait for room in the queue.
        self._found: list[Event] = []
        self._workers: dict[int, Handle] = {}
        self._ports: dict[int, int] = {}
        self._settings: dict[int, tuple[Input, frozenset[int]]] = {}
        self._alive = set(range(len(job.plans)))
        # Those that have had their first order, are on their way out, and are to start again.
        self._running: set[int] = set()
        self._ending: set[int] = set()
        self._awaited: set[int] = set()
        self._look_at = 0.0

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._config.spec.multicast:  # holding the port keeps other launches off it
                holder = stack.enter_context(sockets.listen(Address(LOOPBACK, 0)))
                group = Address(LOCAL_GROUP, holder.getsockname()[1])
                self._job = replace(self._job, multicast=group)
            stack.callback(self._close)
            for share in [self._plans] if self._job.fork else [[plan] for plan in self._plans]:
                if not self._spawn(share):
                    break
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    @property
    def is_bound(self) -> bool:
        return len(self._ports) == len(self._plans)

    @property
    def is_quiet(self) -> bool:
        return self._events.empty() and not self._found

    def take(self, timeout: float) -> Event | None:
        """Waits for an event. It changes nothing else, so a lock need not be held meanwhile."""
        try:
            return self._found.pop(0) if self._found else self._events.get(timeout=timeout)
        except queue.Empty:
            return None

    def digest(self, event: Event | None) -> Event | None:
        """Gives the event as the caller should see it.

        "ended" then holds the exit code, and "broken" the reason why the fleet cannot go on.
        """
        if (now := monotonic()) > self._look_at:
            self._look_at = now + _LOOK_SECONDS
            self._look_for_dead_workers()
        if event is None:
            return None
        kind, index, content = event
        if kind == "bound":
            self.pids[index], self._ports[index] = content
            if self.begun:
                self._release(index)
        elif kind == "unborn":
            return "broken", index, content
        elif kind == "ended":
            for group in (self._alive, self._running, self._ending):
                group.discard(index)
            if index in self._awaited:
                self._awaited.remove(index)
                self.start(index)
                return None
        elif kind == "result" and index in self._awaited:
            return None
        return event

    def begin(self) -> None:
        self.begun = True
        if self._job.steered or not self._job.fork:
            for index in sorted(self._alive):
                self._release(index)

    def steer(self, index: int, own_input: Input, cut: frozenset[int]) -> bool:
        """True if a running agent is told, which then answers "obeyed"."""
        self._settings[index] = own_input, cut
        if told := index in self._running:
            self._send_order(index)
        return told

    def end(self, index: int, politely: bool) -> None:
        self._awaited.discard(index)
        self._running.discard(index)
        if index not in self._alive:
            return
        self._ending.add(index)
        if self._job.fork:
            self._workers[0].send(("stop" if politely else "kill", index, None))
        elif index in self._workers:
            self._workers[index].end(politely)

    def start(self, index: int) -> None:
        """An agent that is on its way out starts again once it has ended."""
        if index in self._alive:
            self._awaited.add(index)
            return
        self._alive.add(index)
        if self._job.fork:
            self._workers[0].send(("start", index, None))
        else:
            self._spawn([self._plans[index]])

    def _spawn(self, plans: list[Plan]) -> bool:
        index = plans[0].role.index
        try:
            self._workers[index] = Handle(self._events)
        except OSError as error:
            self._found.append(("broken", index, not_started(error)))
            return False
        self._workers[index].send(replace(self._job, plans=plans, port=self._ports.get(index, 0)))
        return True

    def _release(self, index: int) -> None:
        if index not in self._ending and (self._job.steered or not self._job.fork):
            self._running.add(index)
            self._send_order(index)

    def _send_order(self, index: int) -> None:
        plan = self._plans[index]
        own_input, cut = self._settings.get(index, (plan.input, frozenset()))
        order = Order(own_input, cut, {i: self._ports[i] for i in (index, *plan.role.out_links)})
        if self._job.fork:
            self._workers[0].send(("order", index, order))
        elif index in self._workers:
            self._workers[index].send(order)

    def _look_for_dead_workers(self) -> None:
        for index, worker in list(self._workers.items()):
            if (code := worker.exit_code) is None:
                continue
            if self._job.fork:
                if code:
                    self._found.append(("broken", index, f"its parent process {death(code)}"))
            elif worker.is_silent:
                with suppress(queue.Full):  # it takes its place after all that it has said
                    self._events.put_nowait(("ended", index, code))
                    self._workers.pop(index).close()

    def _close(self) -> None:
        for worker in self._workers.values():
            worker.dismiss()
        for worker in self._workers.values():
            worker.close()


def death(code: int) -> str:
    if code >= 0:
        return f"exited with code {code} before the run was over"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"

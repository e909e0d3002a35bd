"""The launcher's side: start the agents' processes, steer them, and leave none behind."""

import os
import queue
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from time import monotonic

from agent.config.network import Config
from agent.config.plan import Plan
from agent.network import sockets
from agent.network.address import LOCAL_GROUP, LOOPBACK, Address
from agent.protocol.problems import Input
from launcher.events import Broken, Event, Heard, Reported
from launcher.processes.channel import (
    Bound,
    Crashed,
    Ended,
    Job,
    Message,
    Obeyed,
    Order,
    ended,
    not_started,
)
from launcher.processes.handle import Handle

# Python's docs call forking unsafe on macOS.
CAN_FORK = hasattr(os, "fork") and sys.platform != "darwin"

_LOOK_SECONDS = 0.1
_BATCH = 64


def private_run(config: Config) -> tuple[Config, bytes]:
    """The config with a run id of its own, and a key, so that no other run can mix in."""
    return config.with_settings(run_id=os.urandom(16).hex()), os.urandom(32)


class Fleet:
    """Call `wait` and `messages` in turn, and `begin` once `is_bound`.

    Only a `steered` fleet takes `steer`, `end` and `start`.
    """

    def __init__(
        self, config: Config, plans: list[Plan], key: bytes | None, steered: bool, traced: bool
    ) -> None:
        self.pids: dict[int, int] = {}
        self.begun = False
        self._config = config
        self._plans = plans
        self._job = Job(plans, CAN_FORK, steered, traced, key)
        self._inbox: queue.Queue[Message] = queue.Queue(maxsize=4096)
        # What `wait` took, and the fleet's own findings, which never wait for room in the queue.
        self._taken: deque[Message] = deque()
        self._workers: dict[int, Handle] = {}
        self._ports: dict[int, int] = {}
        self._settings: dict[int, tuple[Input, frozenset[int]]] = {}
        self._alive = set(range(len(plans)))
        # Those that have had their first order, are on their way out, and are to start again.
        self._running: set[int] = set()
        self._ending: set[int] = set()
        self._awaited: set[int] = set()
        self._look_at = 0.0

    def open(self) -> None:
        with ExitStack() as stack:
            if self._config.spec.multicast:  # holding the port keeps other launches off it
                holder = stack.enter_context(sockets.listen(Address(LOOPBACK, 0)))
                group = Address(LOCAL_GROUP, holder.getsockname()[1])
                self._job = replace(self._job, multicast=group)
            stack.callback(self._close_workers)
            for share in [self._plans] if self._job.fork else [[plan] for plan in self._plans]:
                if not self._spawn(share):
                    break
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    @property
    def is_bound(self) -> bool:
        return len(self._ports) == len(self._plans)

    def wait(self, seconds: float) -> None:
        """For a message. A lock that guards the other calls need not be held meanwhile."""
        if not self._taken:
            with suppress(queue.Empty):
                self._taken.append(self._inbox.get(timeout=seconds))

    def messages(self) -> Iterator[Event | Obeyed | Ended]:
        if (now := monotonic()) > self._look_at:
            self._look_at = now + _LOOK_SECONDS
            self._look_for_dead_workers()
        for _ in range(min(self._inbox.qsize(), _BATCH)):
            self._taken.append(self._inbox.get_nowait())
        while self._taken:
            match message := self._taken.popleft():
                case Bound(index, pid, port):
                    self.pids[index], self._ports[index] = pid, port
                    if self.begun:
                        self._release(index)
                    yield Heard(index)
                case Crashed(index, reason):
                    yield Ended(index, reason)
                case Ended(index):
                    for group in (self._alive, self._running, self._ending):
                        group.discard(index)
                    if index in self._awaited:
                        self._awaited.remove(index)
                        self.start(index)
                    else:
                        yield message
                case Reported(index) if index in self._awaited:
                    pass  # it is from the process before the restart
                case _:
                    yield message

    def begin(self) -> None:
        self.begun = True
        if self._job.steered or not self._job.fork:
            for index in sorted(self._alive):
                self._release(index)

    def steer(self, index: int, own_input: Input, cut: frozenset[int]) -> bool:
        """True if a running agent is told, which then answers with `Obeyed`."""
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
            self._workers[index] = Handle(self._inbox)
        except OSError as error:
            self._taken.append(not_started(index, error))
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
                    reason = f"its parent process {ended(index, code).reason}"
                    self._taken.append(Broken(index, reason))
            elif worker.is_silent:
                with suppress(queue.Full):  # it takes its place after all that it has said
                    self._inbox.put_nowait(ended(index, code))
                    self._workers.pop(index).close()

    def _close_workers(self) -> None:
        for worker in self._workers.values():
            worker.dismiss()
        for worker in self._workers.values():
            worker.close()

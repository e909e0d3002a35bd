"""The child side: bind, wait until all are bound, and become one agent or fork them all."""

import gc
import mmap
import os
import select
import signal
import socket
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from agent.config.plan import Plan
from agent.network import sockets
from agent.network.address import LOOPBACK, Address
from agent.runtime.driver import new_codec
from launcher.processes.channel import Bound, Job, Order, ended, not_started, packed, post, receive
from launcher.processes.child import be_agent
from launcher.processes.rehearsal import rehearse

# Fewer agents would not win back the time of a rehearsal.
_CROWD = 16


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with suppress(ImportError):  # loaded once, for all agents
        import uvloop  # noqa: F401
    with suppress(EOFError, BrokenPipeError):  # the launcher has gone
        job: Job = receive()
        take_turns()
        _load_libraries(job.plans[0])
        if job.fork:
            _Parent(job).serve()
        else:
            _be_only_agent(job)
    os._exit(0)


def take_turns() -> None:
    """With more agents than cores, an arriving datagram should not interrupt its sender.

    Each agent then finds many datagrams waiting, and far fewer switches are needed.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def _load_libraries(plan: Plan) -> None:
    """Those of the problem: once for all agents, and without threads, which a fork would lose."""
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    plan.input.search(plan.role.tolerance)


def _bind(job: Job) -> Sequence[socket.socket]:
    """The listening socket, and for multicast the sending one."""
    if job.multicast:
        return sockets.join(job.multicast, LOOPBACK)
    return [sockets.listen(Address(LOOPBACK, job.port))]


def _be_only_agent(job: Job) -> None:
    (plan,) = job.plans
    try:
        opened = _bind(job)
    except (OSError, ValueError) as error:
        post(not_started(plan.role.index, error))
        return
    post(Bound(plan.role.index, os.getpid(), opened[0].getsockname()[1]))
    be_agent(job, plan, new_codec(plan, job.key), opened, receive)


class _Parent:
    """Forks the agents, and passes the launcher's orders on to steered ones."""

    def __init__(self, job: Job) -> None:
        self._job = job
        # An agent that built its own would copy 200 KiB of the pages that it shares.
        self._codec = new_codec(job.plans[0], job.key)
        self._pids: dict[int, int] = {}
        self._indices: dict[int, int] = {}
        self._ports = memoryview(mmap.mmap(-1, 2 * len(job.plans))).cast("H")
        self._barrier, self._release = os.pipe()
        # A steered agent's sockets stay open here, so that its port is still its own at a restart.
        self._kept: dict[int, Sequence[socket.socket]] = {}
        self._pipes: dict[int, int] = {}
        # Orders wait here while an agent does not read them.
        self._unsent: dict[int, bytes] = {}

    def serve(self) -> None:
        if self._job.steered:
            _allow_more_files()
        if len(self._job.plans) >= _CROWD:
            rehearse(self._job.plans[0], self._job.key)
        gc.freeze()  # or the collector would touch, and so copy, every shared page
        try:
            if not all(map(self._fork, self._job.plans)):
                return
            if not self._job.steered:
                os.close(self._release)
            while True:
                if select.select([0], [], [], 0.05)[0]:
                    self._obey(*receive())
                self._pass_on()
                self._reap()
        finally:
            for pid in self._indices:
                os.kill(pid, signal.SIGKILL)
            for pid in self._indices:
                os.waitpid(pid, 0)

    def _fork(self, plan: Plan) -> bool:
        job, index = self._job, plan.role.index
        try:
            opened = self._kept.pop(index, None) or _bind(job)
            _drain(opened[0])
            self._ports[index] = opened[0].getsockname()[1]
            if job.steered:
                orders, self._pipes[index] = os.pipe()
                os.set_blocking(self._pipes[index], False)
            pid = os.fork()
        except (OSError, ValueError) as error:
            post(not_started(index, error))
            return False
        if not pid:
            if not job.steered:
                os.close(self._release)
                be_agent(job, plan, self._codec, opened, partial(self._await_ports, plan))
            os.dup2(orders, 0)
            self._close_inherited()
            be_agent(job, plan, self._codec, opened, receive)
        self._pids[index], self._indices[pid] = pid, index
        if job.steered:
            os.close(orders)
            self._kept[index] = opened
        else:
            for sock in opened:
                sock.close()
        post(Bound(index, pid, self._ports[index]))
        return True

    def _await_ports(self, plan: Plan) -> Order:
        """In a child: all agents are bound once the parent has closed the barrier."""
        os.read(self._barrier, 1)
        needed = (plan.role.index, *plan.role.out_links)
        return Order(plan.input, frozenset(), {index: self._ports[index] for index in needed})

    def _close_inherited(self) -> None:
        for pipe in self._pipes.values():
            os.close(pipe)
        for opened in self._kept.values():
            for sock in opened:
                sock.close()

    def _obey(self, command: str, index: int, content: object) -> None:
        if command == "start":
            self._fork(self._job.plans[index])
        elif index not in self._pids:
            return
        elif command == "order":
            self._unsent[index] = self._unsent.get(index, b"") + packed(content)
        else:
            os.kill(self._pids[index], signal.SIGTERM if command == "stop" else signal.SIGKILL)

    def _pass_on(self) -> None:
        for index, data in list(self._unsent.items()):
            with suppress(BlockingIOError, BrokenPipeError):
                self._unsent[index] = data[os.write(self._pipes[index], data) :]
            if not self._unsent[index]:
                del self._unsent[index]

    def _reap(self) -> None:
        while self._indices:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if not pid:
                return
            index = self._indices.pop(pid)
            del self._pids[index]
            self._unsent.pop(index, None)
            if index in self._pipes:
                os.close(self._pipes.pop(index))
            post(ended(index, os.waitstatus_to_exitcode(status)))


def _drain(sock: socket.socket) -> None:
    """A restarted agent must not hear what was sent while it was down."""
    with suppress(BlockingIOError):
        while True:
            sock.recv(1, socket.MSG_DONTWAIT)


def _allow_more_files() -> None:
    import resource

    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with suppress(OSError, ValueError):
        wanted = 1 << 14 if most == resource.RLIM_INFINITY else most
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))

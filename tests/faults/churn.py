"""Following agents as real processes, which a seeded schedule kills and starts again."""

import json
import random
import signal
import time
from collections import Counter
from contextlib import AbstractContextManager

from agent.errors import INTERRUPTED
from tests.faults.usage import usage_of
from tests.following import VALUES, network
from tests.helpers import PATIENCE, Process, command_line, on_free_ports, strict_json
from tests.truth import assert_certifies, mean, strong_parts

_VALUE_OF = dict(enumerate(VALUES, 1))
_LONG_LIVED, *_MORTAL = _VALUE_OF
_QUORUM = 3
_PERIOD = 0.01
_ABSENT_AFTER = 0.5


def check(line, tolerance):
    """Bounds hold the exact mean of the members that the line names, who are a quorum."""
    if line["lower"] is None:
        assert (line["status"], line["estimate"]) == ("timeout", None), line
        return
    members = _VALUE_OF.keys() - line["absent"]
    truth = mean(_VALUE_OF[id] for id in members)
    assert line["id"] in members and len(members) >= _QUORUM, line
    assert line["lower"] <= truth <= line["upper"], line
    if line["status"] != "tracking":
        assert_certifies(line, truth, tolerance)


class Life(Process):
    """One process of an agent. Its lines are read as they come, since a long run has many."""

    def __init__(self, config, id):
        options = ["--id", id, "--config", config, "--json", "--follow", "--period", _PERIOD]
        super().__init__(command_line("agent", "run", *options), config.with_name(str(id)), {})
        self.last = {}
        self.line_count = 0
        self._read = 0

    def new_lines(self):
        with self._out.open("rb") as out:
            out.seek(self._read)
            whole = out.read().split(b"\n")[:-1]
        self._read += sum(len(line) + 1 for line in whole)
        lines = [strict_json(line) for line in whole]
        self.line_count += len(lines)
        self.last = lines[-1] if lines else self.last
        return lines


class Churn(AbstractContextManager):
    """The seed fixes who ends, by which signal, and the pauses. The machine adds its own timing."""

    def __init__(self, folder, algorithm, seed, drop=0.1):
        self._data = network(algorithm=algorithm, absent_after=_ABSENT_AFTER, drop=drop, seed=seed)
        self.config = folder / "net.json"
        self.config.write_text(json.dumps(on_free_ports(self._data)))
        self._draw = random.Random(seed)
        self._running = {}
        self.endings = Counter()
        self.statuses = Counter()
        self.views = set()

    def __exit__(self, *error):
        for life in self._running.values():
            with life.popen:
                life.popen.kill()

    def run(self, seconds, after_each=lambda: None):
        """At least one episode. Returns what the long-lived agent uses after each."""
        for id in _VALUE_OF:
            self._start(id)
        self._settle()
        deadline, usages = time.monotonic() + seconds, []
        while not usages or time.monotonic() < deadline:
            self._episode()
            after_each()
            life = self._running[_LONG_LIVED]
            usages.append(usage_of(life.pid, life.line_count))
        for id in _VALUE_OF:
            self._end(id, signal.SIGKILL)
        return usages

    def _episode(self):
        """Agents end and start at any moment, with or without a quorum. Then all come back."""
        for _ in range(self._draw.randint(1, 6)):
            id = self._draw.choice(_MORTAL)
            if id in self._running:
                ending = self._draw.choice([signal.SIGKILL, signal.SIGTERM])
                self._end(id, ending)
                self.endings[ending.name] += 1
            else:
                self._start(id)
            if self._draw.random() < 0.3:
                self._settle()
            else:
                self._watch(self._draw.uniform(0, 2 * _ABSENT_AFTER))
        self._settle()
        for id in sorted(_VALUE_OF.keys() - self._running):
            self._start(id)
        self._settle()

    def _start(self, id):
        self._running[id] = Life(self.config, id)

    def _end(self, id, ending):
        life = self._running[id]
        life.popen.send_signal(ending)
        code = life.popen.wait(PATIENCE)
        life.popen.stdin.close()
        del self._running[id]
        self._check_lines(life)
        expected = {-ending}
        if ending == signal.SIGTERM:
            # While it starts, an agent has no handler at first, and then one that interrupts.
            expected = {0} if life.last else {0, -ending, INTERRUPTED}
        assert code in expected, f"{ending.name} ended agent {id} with {code}: {life.errors}"
        assert "Traceback" not in life.errors, life.errors

    def _check_lines(self, life):
        for line in life.new_lines():
            check(line, self._data["tolerance"])
            self.statuses[line["status"]] += 1
            if line["status"] == "certified":
                self.views.add(tuple(line["absent"]))

    def _watch(self, seconds):
        time.sleep(seconds)
        for id, life in self._running.items():
            assert life.popen.poll() is None, f"agent {id} ended by itself: {life.errors}"
            self._check_lines(life)

    def _settle(self):
        """Until the connected quorum, if there is one, certifies anew with just its members."""
        links = [link for link in self._data["links"] if set(link) <= self._running.keys()]
        parts = strong_parts(self._running, [*links, *(link[::-1] for link in links)])
        members = max(parts, key=len)
        if len(members) < _QUORUM:
            self._watch(3 * _ABSENT_AFTER)
            return
        wanted = ("certified", sorted(_VALUE_OF.keys() - members))
        self._watch(0)
        before = [life.last for life in self._running.values()]
        deadline = time.monotonic() + PATIENCE
        while True:
            lines = [self._running[id].last for id in members]
            new = [line for line in lines if line not in before]
            if [(line["status"], line.get("absent")) for line in new] == [wanted] * len(members):
                return
            assert time.monotonic() < deadline, f"never settled without {wanted[1]}: {lines}"
            self._watch(0.05)

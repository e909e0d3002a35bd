"""Coverage-guided fuzzing of the launcher's other readers. Needs `pip install atheris`."""

import json
import logging
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import atheris
import msgpack

with atheris.instrument_imports(include=["agent", "launcher"]):
    from agent import InputError, Result, load_config
    from agent.config.fingerprints import network_digest
    from agent.config.planning import plan_all
    from agent.results import report_format
    from agent.results.wording import json_line
    from launcher.figures.traces import read_trace
    from launcher.importers.power.profiles import filled
    from launcher.monitor.board import Board
    from launcher.monitor.history import History
    from launcher.monitor.logs import is_log
    from launcher.outcome.combining import combine
    from launcher.sources.actions import Controls
    from launcher.sources.collector import Collector
    from launcher.sources.scenario import read_scenario
    from launcher.sources.typed import TypedInputs
    from launcher.study.simulator import Lockstep
    from launcher.web import metrics
    from launcher.web.state import View

CONFIGS = Path(__file__).parents[2] / "configs"
DATA = json.loads((CONFIGS / "microgrid-live.json").read_text())
GRID = load_config(DATA | {"collector": "127.0.0.1:9"})
PLANS = plan_all(GRID, period=0.05)
STORE = {"min": -1, "max": 1, "storage": {"capacity": 2, "level": 1}}
UNITS = [{"max": 5, "cost": {"c1": 1}}, STORE]
SITE = {"id": 1, "demand": [1, 2], "units": UNITS}
DAY = load_config({"problem": "schedule", "horizon": {"steps": 2}, "agents": [SITE]})
NAMED = load_config({"agents": [{"id": "a", "value": {"T": 1, "H": 2}}]})
LINE = Result(id=1, pid=7, status="certified", estimate=1.0, lower=1.0, upper=1.0, absent=())
BRIEF = report_format.report_envelope(network_digest(GRID), None)
PLAYED = b"Date,Time,solar.max (kW),diesel.c1\n1/2/2026,11:30 PM,4,\n1/3/2026,0:00+01:00,5,0.3\n"
PROFILE = b"hour,grid.1.c1,village\n" + b"".join(b"%d,0.3,20\n" % (2 * k) for k in range(12))
HEAD = 15  # bytes: the array's length, the tag and the fingerprint


def config(path):
    """Whatever is accepted must run."""
    network = Lockstep(plan_all(load_config(path), rounds=3))
    for _ in range(5):
        for result in network.step().values():
            json_line(result.as_dict())


def scenario(path):
    read_scenario(path, GRID, PLANS)


def named_scenario(path):
    read_scenario(path, NAMED, plan_all(NAMED, period=0.05))


def log(path):
    is_log(path)
    History(path)


def profile(path):
    filled(CONFIGS / "schedule.json", path, None, None, None)


def page_request(path):
    try:
        verb, agent, value = json.loads(path.read_bytes())
    except (ValueError, TypeError, RecursionError):
        return
    controls = Controls(GRID, PLANS)
    action = controls.action(verb, agent, value)
    if verb == "set" and isinstance(value, str):
        action = action._replace(value=TypedInputs(GRID).read(action.agent, value))
    controls.apply(action)


def brief_report(path):
    body = BRIEF.wrap((0,) * 5)[:HEAD] + path.read_bytes() + b"\xc4\x04"
    _gather(GRID, body + crc32(body).to_bytes(4))


def full_report(network, path):
    data, envelope = path.read_bytes(), report_format.slice_envelope(network_digest(network), None)
    for following in (False, True):
        _gather(network, envelope.wrap((0, 1, following, 0, 0, 1, data)))


def report_slices(path):
    """The fields of several slices in a row, which one collector puts together."""
    try:
        parts = [tuple(fields) for fields in msgpack.unpackb(path.read_bytes())]
    except (ValueError, TypeError):
        return
    collector = Collector(GRID, None)
    envelope = report_format.slice_envelope(network_digest(GRID), None)
    for fields in parts:
        collector.read(envelope.wrap(fields), ("127.0.0.1", 1))


def _gather(network, datagram):
    report = Collector(network, None).read(datagram, ("127.0.0.1", 1))
    if report and report.result and report.following:
        board = Board(network, lambda news: None)
        board.add(report.agent, report.result)
        json_line(View(network).state(board.snapshot(), None, 0))
        metrics.exposition(board.snapshot())
    elif report and report.result:
        json_line(combine(network, {report.agent: report.result}).as_dict())


def _first_report(network):
    simulation = Lockstep(plans := plan_all(network))
    while not (results := simulation.step()):
        pass
    return report_format.slices(plans[0], {}, replace(results[0], time=5.0, age=0.1), None)


def seeds():
    line = replace(LINE, setpoint=2.0, time=5.0, age=0.1, problem="dispatch")
    event = {"time": 4, "id": 1, "event": "set", "value": {"max": 3}, "elapsed": 1}
    fields = report_format.result_fields(PLANS[0], replace(line, reason="late", status="timeout"))
    small = [path for path in sorted(CONFIGS.glob("*.json")) if path.stat().st_size < 3000]
    (whole,) = report_format.slices(PLANS[0], {}, line, (0.0, 2.0))
    halves = [(0, 1, True, 0, k, 2, half) for k, half in enumerate([whole[:50], whole[50:]])]
    return {
        config: [path.read_bytes() for path in small],
        scenario: [(CONFIGS / "microgrid-live.csv").read_bytes(), PLAYED],
        profile: [PROFILE],
        page_request: [b'["set", "solar", {"max": 3}]', b'["set", "solar", "max=3"]'],
        brief_report: [BRIEF.wrap((0, 1, 2, 0.5, fields))[HEAD:-6]],
        partial(full_report, GRID): [whole],
        read_trace: [b"round,agent,y,z,ratio,name\n0,'=a,1.5,1,1.5,v\n1,2,0,0,,v\n"],
        log: [f"{json_line(event)}\n{json_line(line.as_dict())}\n".encode()],
        partial(full_report, DAY): _first_report(DAY),
        partial(full_report, NAMED): _first_report(NAMED),
        report_slices: [msgpack.packb(halves)],
        named_scenario: [b"time,a.T,a.H\n0,1,2\n1.5,,3\n"],
    }


def try_input(data, path, readers):
    """The first byte picks the reader. Only `InputError` may escape."""
    path.write_bytes(data[1:])
    with suppress(InputError):
        readers[sum(data[:1]) % len(readers)](path)


if __name__ == "__main__":
    logging.disable()
    corpus = Path(next(argument for argument in sys.argv[1:] if not argument.startswith("-")))
    for choice, examples in enumerate(seeds().values()):
        for number, seed in enumerate(examples):
            (corpus / f"seed-{choice}-{number}").write_bytes(bytes([choice]) + seed)
    with TemporaryDirectory() as folder:
        path, readers = Path(folder) / "input", list(seeds())
        atheris.Setup(sys.argv, lambda data: try_input(data, path, readers))
        atheris.Fuzz()

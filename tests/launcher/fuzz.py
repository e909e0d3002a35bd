"""Coverage-guided fuzzing of the launcher's other readers. Needs `pip install atheris`."""

import json
import logging
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import atheris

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
    from launcher.outcome.combining import combine
    from launcher.sources.actions import Controls
    from launcher.sources.collector import Collector
    from launcher.sources.scenario import read_scenario
    from launcher.sources.typed import TypedInputs
    from launcher.study.simulator import Lockstep

CONFIGS = Path(__file__).parents[2] / "configs"
DATA = json.loads((CONFIGS / "microgrid-live.json").read_text())
GRID = load_config(DATA | {"collector": "127.0.0.1:9"})
PLANS = plan_all(GRID, period=0.05)
LINE = Result(id=1, pid=7, status="certified", estimate=1.0, lower=1.0, upper=1.0, absent=())
BRIEF = report_format.report_envelope(network_digest(GRID), None)
SLICE = report_format.slice_envelope(network_digest(GRID), None)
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
    _gather(body + crc32(body).to_bytes(4))


def full_report(path):
    data = path.read_bytes()
    _gather(SLICE.wrap((0, 1, len(data) % 2 == 0, 0, 0, 1, data)))


def _gather(datagram):
    report = Collector(GRID, None).read(datagram, ("127.0.0.1", 1))
    if report and report.result and report.following:
        Board(GRID, lambda news: None).add(report.agent, report.result)
    elif report and report.result:
        json_line(combine(GRID, {report.agent: report.result}).as_dict())


def seeds():
    line = replace(LINE, setpoint=2.0, time=5.0, age=0.1, problem="dispatch")
    event = {"time": 4, "id": 1, "event": "set", "value": {"max": 3}, "elapsed": 1}
    fields = report_format.result_fields(PLANS[0], replace(line, reason="late", status="timeout"))
    small = [path for path in sorted(CONFIGS.glob("*.json")) if path.stat().st_size < 3000]
    return {
        config: [path.read_bytes() for path in small],
        scenario: [(CONFIGS / "microgrid-live.csv").read_bytes(), PLAYED],
        profile: [PROFILE],
        page_request: [b'["set", "solar", {"max": 3}]', b'["set", "solar", "max=3"]'],
        brief_report: [BRIEF.wrap((0, 1, 2, 0.5, fields))[HEAD:-6]],
        full_report: report_format.slices(PLANS[0], {}, line, (0.0, 2.0)),
        read_trace: [b"round,agent,y,z,ratio,name\n0,'=a,1.5,1,1.5,v\n1,2,0,0,,v\n"],
        History: [f"{json_line(event)}\n{json_line(line.as_dict())}\n".encode()],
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

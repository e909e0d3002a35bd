"""Coverage-guided fuzzing of input lines and state files. Needs `pip install atheris`."""

import json
import logging
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import atheris

with atheris.instrument_imports(include=["agent"]):
    from agent.config.network import load_config
    from agent.console.feed import split_lines
    from agent.console.lines import LineReader, Shape
    from agent.errors import InputError
    from agent.runtime.inputs import Inputs
    from agent.runtime.state import parse_state

STORE = {"min": -5, "max": 5, "storage": {"capacity": 9, "level": 8, "efficiency": 0.9}}
HORIZONS = {"schedule": {"horizon": {"steps": 2}}}
NETWORKS = [
    ("average", {"value": 1}, []),
    ("average", {"value": 1}, ["2"]),
    ("average", {"value": {"a": 1, "b": 2}}, ["a=T", "b=ENERGY.Power"]),
    ("average", {}, []),
    ("dispatch", {"max": 50}, []),
    ("least-cost", {"max": 50, "cost": {"c1": 2}}, []),
    ("least-cost", {"units": [{"max": 5, "cost": {"points": [[0, 0], [5, 9]]}}]}, []),
    ("schedule", {"demand": [1, 2], "units": [{"max": [5, 6], "cost": {"c1": 2}}, STORE]}, []),
]
CASES = [
    (
        load_config(
            {"problem": problem, "agents": [{"id": 1, **own}], **HORIZONS.get(problem, {})}
        ),
        fields,
    )
    for problem, own, fields in NETWORKS
]


def started(config, saved):
    """An agent's inputs, and the list to which it saves them."""
    kept = []
    state = SimpleNamespace(load=lambda: saved, save=kept.append, error=InputError)
    options = {"names": (), "rounds": None, "period": 1, "timeout": 1e9, "state": state}
    options["traced"] = False
    return Inputs(config, 0, None, **options), kept


def try_input(data):
    """Nothing but `InputError` may be raised, and a restart must restore what the lines set."""
    config, fields = CASES[int.from_bytes(data[:1]) % len(CASES)]
    with suppress(InputError):
        started(config, parse_state(data[1:].decode(errors="replace"), 1, config.spec.problem))
    reader, (inputs, kept) = LineReader(Shape.of(config), fields), started(config, None)
    for batch in split_lines(filter(None, [data[1:20], data[20:]])):
        for line, _ in batch:
            try:
                inputs.set(reader.read(line))
            except InputError as error:
                str(error).encode()
    if kept:
        saved = kept[-1]._replace(input=json.loads(json.dumps(kept[-1].input, allow_nan=False)))
        assert started(config, saved)[0].counted == inputs.counted


if __name__ == "__main__":
    logging.disable()
    corpus = Path(next(argument for argument in sys.argv[1:] if not argument.startswith("-")))
    lines = Path(__file__).with_name("sensor-lines.txt").read_bytes()
    for number, (problem, own, _) in enumerate(NETWORKS):
        given = own.get("value", own) or 5
        state = {"agent_state": 1, "id": 1, "problem": problem, "input": given, "time": 1}
        (corpus / f"state{number}").write_text(chr(number) + json.dumps(state))
        (corpus / f"own{number}").write_text(chr(number) + f"{json.dumps(given)}\n7\n")
        (corpus / f"lines{number}").write_bytes(bytes([number]) + lines)
    atheris.Setup(sys.argv, try_input)
    atheris.Fuzz()

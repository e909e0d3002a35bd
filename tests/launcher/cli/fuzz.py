"""Coverage-guided fuzzing of options, headers and exports' files. Needs `pip install atheris`."""

import json
import logging
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import atheris
import typer
from aiohttp import web

with atheris.instrument_imports(include=["agent", "launcher"]):
    from agent import InputError, load_config
    from agent.config.keys import load_key
    from agent.console import options
    from agent.console.lines import LineReader, Shape, parse_input
    from agent.network.address import Address
    from agent.network.sockets import socket_address
    from agent.runtime.connection.wiring import locate
    from launcher.configs.generate import Kind
    from launcher.configs.hosts import network_of_hosts
    from launcher.configs.writing import config_text
    from launcher.deploy import bundle, compose, kubernetes, places, pod_start
    from launcher.importers.choices import Choices
    from launcher.importers.convert import convert
    from launcher.web.access import Gate, listen_address

CASES = Path(__file__).parents[1] / "importers" / "cases"
NETWORK = {"agents": [{"id": id, "value": 1} for id in (1, "b")], "links": "all"}
CONFIG = load_config(NETWORK)
SHAPES = [
    Shape.of(load_config({"problem": problem, "agents": [{"id": 1, **own}]}))
    for problem, own in [
        ("average", {}),
        ("average", {"value": {"a": 1}}),
        ("dispatch", {"max": 5}),
    ]
]
LINES = ["T=21.5 C, H: 40%", '{"ENERGY": {"Power": [3, 4]}}', "12:00;1,5;2", "7"]
GATE = Gate(Address("0.0.0.0", 8000))
# Only what is read back, since YAML is slow.
SMALL_EXPORT = f"""
kind: ConfigMap
data: {{net.json: '{json.dumps(NETWORK)}'}}
---
kind: StatefulSet
name: {kubernetes.NAME}
spec:
  volumeClaimTemplates:
  - spec: {{resources: {{requests: {{storage: 1Gi}}}}}}
"""


def delay(text, folder):
    load_config(NETWORK, delay=options.delay_of(text))


def drop(text, folder):
    with suppress(typer.BadParameter):
        load_config(NETWORK, drop=options._probability(text))


def names(text, folder):
    data = network_of_hosts(Kind.RING, text, 0, None, "average")
    load_config(data)
    config_text(data).encode()


def field(text, folder):
    for shape in SHAPES:
        for line in LINES:
            with suppress(InputError):
                LineReader(shape, text.split("\n")).read(line)


def value(text, folder):
    for shape in SHAPES:
        with suppress(InputError):
            parse_input(text, shape)


def address(text, folder):
    """It is parsed and put in the form that sockets take. No socket is opened."""
    (folder / "key").write_text("secret")
    keyed = load_config(NETWORK | {"key_file": str(folder / "key")})
    for option in ("bind", "join", "advertise"):
        with suppress(InputError):
            locate(keyed, 0, **{option: text})
    with suppress(InputError):
        listen_address(text)
    parsed = Address.parse(text)
    assert Address.parse(str(parsed)) == parsed
    socket_address(parsed)


def columns(text, folder):
    for file, choices in [
        ("generators.csv", Choices(links="ring", demand=1, costs=True, columns=(text,))),
        ("generators.csv", Choices(links="ring", demand=1, costs=True, cost_columns=text)),
        ("named-lines.csv", Choices(columns=(text,))),
        ("named-lines.csv", Choices(ends=text)),
        ("named-lines.csv", Choices(column=text)),
        ("named-lines.csv", Choices(encoding=text)),
        ("positions.txt", Choices(range=7.1, columns=(text,))),
    ]:
        with suppress(InputError):
            convert(CASES / file, choices)


def storage(text, folder):
    kubernetes.lasting.storage_size(text, folder)


def headers(text, folder):
    given = dict(zip(["Host", "Authorization", "Origin"], text.split("\n"), strict=False))
    request = SimpleNamespace(headers=given, query={"token": text}, get_extra_info={}.get)
    with suppress(web.HTTPForbidden, web.HTTPUnauthorized):
        GATE.check(request)


def earlier_export(name, writer, text, folder):
    """What is recalled must serve the next export."""
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(os.fsencode(text))
    kubernetes.lasting.storage_size(None, folder)
    earlier = places.recall(folder, writer.config_copy)
    writer.files(CONFIG, "image", bundle.Following(None, None, None, earlier))


def small_files(text, folder):
    """A key, a pod's note of its owner, and a program with its requirements."""
    path = folder / "own.py"
    path.write_bytes(os.fsencode(text))
    pod_start._read(path)
    load_key(str(path), None)
    kubernetes.jobs.read_program(path, (), path)


def seeds():
    export = kubernetes.files(CONFIG, "image", bundle.Following(None, None, None, []))
    return {
        delay: ["2", " 0, 3"],
        drop: ["0.3", "30 %"],
        names: ["base=base.local,rover1,2=[fe80::1%eth0]:9001,c=192.0.2.1"],
        field: ["T", "any:2", "a=ENERGY.Power.0", "max=H\ndemand=1"],
        value: ["+.5", '{"a": 1e3}'],
        address: ["localhost:9", "[fe80::1%lo]:9000", "[fe80::1%1]:9", "pi.local.:1", "8000"],
        columns: ['bus=1,max="a ""b""",c1=2', "from=2,to=1", "2,3", "6,5,4", "cp1250"],
        storage: ["1.5Gi"],
        headers: ["[::1]:8000\nBearer 0123456789abcdef\nhttp://[::1]:8000"],
        partial(earlier_export, places.FILE, compose): [export[places.FILE]],
        partial(earlier_export, compose._CONFIG, compose): [config_text(NETWORK)],
        partial(earlier_export, kubernetes.FILE, kubernetes): [SMALL_EXPORT],
        small_files: ['{"id": "1"}', "# coding: latin-1\nimport own\n", "numpy\n-r more.txt\n"],
    }


def try_input(data, readers):
    """The first byte picks the reader, and the rest is text as the system gives it to Python.

    Only `InputError` may escape.
    """
    with TemporaryDirectory() as folder, suppress(InputError):
        text = os.fsdecode(data[1:].replace(b"\0", b""))
        readers[sum(data[:1]) % len(readers)](text, Path(folder))


if __name__ == "__main__":
    logging.disable()
    corpus = Path(next(argument for argument in sys.argv[1:] if not argument.startswith("-")))
    for choice, examples in enumerate(seeds().values()):
        for number, seed in enumerate(examples):
            (corpus / f"seed-{choice}-{number}").write_bytes(bytes([choice]) + seed.encode())
    readers = list(seeds())
    atheris.Setup(sys.argv, lambda data: try_input(data, readers))
    atheris.Fuzz()

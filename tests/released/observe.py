"""Writes down what users can see of whichever version is on the path, by its public names alone.

python -m tests.released.observe VERSION OUTPUT_FOLDER

VERSION names the release whose configs and commands are tried.
"""

import asyncio
import inspect
import json
import logging
import re
import socket
import sys
from contextlib import ExitStack, redirect_stdout
from dataclasses import fields, is_dataclass
from importlib import import_module
from io import StringIO
from pathlib import Path
from select import select

import msgpack

from tests.released.releases import RELEASES

# Users get a `LiveNetwork` from `follow`, and are promised only these of its methods.
LIVE_METHODS = ["set_input", "kill", "stop", "start", "cut", "mend", "result", "updates"]


def command(program, *arguments):
    """The exit code and the standard output."""
    sys.argv = [program, *map(str, arguments)]
    logging.getLogger("ratio_consensus").handlers.clear()
    with redirect_stdout(StringIO()) as output:
        try:
            import_module(f"{program}.__main__").main()
        except SystemExit as end:
            return end.code or 0, output.getvalue()
    return 0, output.getvalue()


def results(release, output):
    found, configs = {}, release.files / "configs"
    for line in release.runs:
        name, verb, *options = (word.format(output=output) for word in line.split())
        code, text = command("launcher", verb, configs / f"{name}.json", *options, "--json")
        printed = json.loads(text or "null")
        for result in printed["agents"] if printed and "lower" in printed else ():
            result["pid"] = type(result["pid"]).__name__
        found[line] = {"exit": code, "printed": printed}
    return found


def flags(release):
    found = {}
    for line in ["agent", "agent run", "launcher", *(f"launcher {c}" for c in release.commands)]:
        options = command(*line.split(), "--help")[1].partition("Options:")[2]
        columns = re.findall(r"^  (-\S.*?)(?:  |$)", options, re.MULTILINE)
        found[line] = sorted(re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(columns)))
    return found


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def python_names():
    """The parameters of each public function, class and method, and each class's attributes."""
    calls, attributes = {}, {}
    for package in map(import_module, ("agent", "launcher")):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            if name in ("Config", "InputError", "LeftOut", "NetworkError"):  # users construct none
                attributes[path] = [base.__name__ for base in thing.__mro__]
                continue
            if name == "LiveNetwork":
                for method in LIVE_METHODS:
                    calls[f"{path}.{method}"] = parameters(getattr(thing, method))
                continue
            calls[path] = parameters(thing)
            if is_dataclass(thing):
                attributes[path] = [field.name for field in fields(thing)]
            for method, function in inspect.getmembers(thing, inspect.isfunction):
                if not method.startswith("_") or method in ("__aenter__", "__aexit__"):
                    calls[f"{path}.{method}"] = parameters(function)
    return {"calls": calls, "attributes": attributes}


def as_agent(data, id):
    from agent import Agent, load_config

    return Agent(load_config(data), id, rounds=1)


def as_collective(data, id):
    from agent import Collective, load_config

    # Leaving the block waits for the others until the timeout, which is no part of a fingerprint.
    return Collective(load_config(data, timeout=0.1), id)


async def fingerprint(data, join):
    """From the first datagram that the config's first agent sends."""
    for key in ("multicast", "collector", "key_file"):
        data.pop(key, None)
    with ExitStack() as stack:
        socks = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in data["agents"]]
        for entry, sock in zip(data["agents"], socks, strict=True):
            sock.bind(("127.0.0.1", 0))
            entry["address"] = f"127.0.0.1:{sock.getsockname()[1]}"
        socks.pop(0).close()
        async with join(data, data["agents"][0]["id"]):
            ready, _, _ = await asyncio.to_thread(select, socks, [], [], 120)
            tag, mark, *_ = msgpack.unpackb(ready[0].recv(2000))
    return f"{tag} {mark.hex()}"


def fingerprints(release):
    found = {}
    for path in sorted(release.files.glob("configs/*.json")):
        found[path.stem] = asyncio.run(fingerprint(release.config(path.stem), as_agent))
    for name in release.collectives:
        found[f"{name} calls"] = asyncio.run(fingerprint(release.config(name), as_collective))
    return found


def save(path, facts):
    """One entry a line."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(release, output):
    found = {
        "fingerprints": fingerprints(release),
        "flags": flags(release),
        "results": results(release, output),
    }
    for name, facts in (found | python_names()).items():
        save(output / f"{name}.json", facts)


if __name__ == "__main__":
    main(RELEASES[sys.argv[1]], Path(sys.argv[2]))

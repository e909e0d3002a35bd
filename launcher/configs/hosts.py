"""A config for real hosts that find each other, with its key and each host's command."""

import os
import random
import secrets
import shlex
from pathlib import Path
from typing import Any

from agent import values
from agent.config.files import check_output, read_text
from agent.config.network import MOST_ALL_LINKED, Config
from agent.errors import InputError, log, shown
from agent.network.address import USUAL_PORT, Address
from launcher.configs.generate import Kind, problem_settings, topology
from launcher.configs.writing import write_config

_ABSENT_AFTER = 2
_EXAMPLE = "as in base=base.local,rover1,rover2"


def network_of_hosts(
    kind: Kind, names: str, seed: int, link_probability: float | None, problem: str
) -> dict[str, Any]:
    """`names` is a list of ID or ID=HOST[:PORT], with commas."""
    agents = list(map(_agent, names.split(",")))
    if not any("address" in agent for agent in agents):
        raise InputError(f"--names: the others find one agent by its address: give it, {_EXAMPLE}")
    data = problem_settings(problem) | {"absent_after": _ABSENT_AFTER, "agents": agents}
    links, two_way = topology(kind, len(agents), link_probability, random.Random(seed))
    if kind == Kind.COMPLETE and len(agents) <= MOST_ALL_LINKED:
        return data | {"links": "all"}
    if two_way:
        data["two_way"] = True
    return data | {"links": [[agents[i]["id"], agents[j]["id"]] for i, j in links]}


def write_with_key(data: dict[str, Any], output: Path, force: bool) -> Config:
    """A key that exists is kept, since running hosts may have it."""
    check_output(output, force)
    key_path = _key_path(output)
    if key_path == output or (output.exists() and not output.is_file()):
        raise InputError(f"{output}: the key is written beside it: name a file such as net.json")
    is_new = _make_key(key_path)
    try:
        config = write_config(data | {"key_file": key_path.name}, output, force)
    except BaseException:
        if is_new:
            key_path.unlink()
        raise
    log.info("wrote a new key to %s" if is_new else "kept the key in %s", key_path)
    return config


def instructions(config: Config, output: Path) -> list[str]:
    files = f"{output.name} and {_key_path(output).name}"
    lines = [f"Copy {files} to one folder on each host, and run its command there:"]
    for id in config.listed_ids:
        options = f"{_option('--id', str(id))} {_option('--config', output.name)}"
        lines.append(f"  agent run {options} --follow")
    return lines


def _agent(text: str) -> dict[str, Any]:
    name, has_address, host = (part.strip() for part in text.partition("="))
    if not name:
        raise InputError(f"--names: a name is empty: put one comma between names, {_EXAMPLE}")
    for part in (name, host):
        if any(character.isspace() for character in part):
            raise InputError(f"--names: {shown(part)} may be two names: part them with a comma")
    if has_address and Address(name, 0).ip and name != host:
        raise InputError(f"--names: {shown(name)} is an address: put the id first, {_EXAMPLE}")
    try:
        agent = {"id": values.agent_id(name)}
        if has_address:
            address = Address.parse_unicast(host, USUAL_PORT)
            _warn_if_doubtful(address)
            agent["address"] = str(address)
    except InputError as error:
        raise InputError(f"--names: {shown(text.strip())}: {error}") from None
    return agent


def _warn_if_doubtful(address: Address) -> None:
    if address.is_loopback:
        log.warning("--names: no other host can reach %s", address)
    elif not address.ip and Address(address.host.rpartition(".")[0], 0).ip:
        log.warning("--names: %s is taken as a host name: is a dot meant as a comma?", address.host)


def _key_path(output: Path) -> Path:
    return output.with_suffix(".key")


def _make_key(path: Path) -> bool:
    """False if there is one already."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        if not path.is_file() or not read_text(path).strip():
            raise InputError(f"{path}: exists, and holds no key: remove it") from None
        return False
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(f"{secrets.token_hex(32)}\n")
    except OSError as error:
        path.unlink()
        raise _unwritable(path, error) from None
    return True


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write the key ({error.strerror}): choose another place")


def _option(name: str, value: str) -> str:
    return f"{name}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"

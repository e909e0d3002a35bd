"""Unit files for hosts that have the package installed: a service for each agent.

systemd reads the config and the key as root, and hands them to the service as credentials. So
the service needs no account, and the files may have any mode.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from agent.config.files import read_text
from agent.config.keys import VARIABLE
from agent.config.network import Config
from agent.errors import BAD_INPUT, INTERRUPTED, log, named
from launcher.configs.writing import config_text
from launcher.deploy import bundle, places
from launcher.deploy.bundle import Files, Following
from launcher.deploy.configs import config_data

_NAME = "ratio-consensus"
_CONFIG, _KEY = f"{_NAME}.json", f"{_NAME}.key"
_CONFIG_IN_SERVICE = f"${{CREDENTIALS_DIRECTORY}}/{_CONFIG}"
_LARGEST_CREDENTIALS = 1_000_000


def next_step(config: Config, following: Following | None) -> str:
    start = "enable --now" if following else "start"
    extra = f" with its extra `{config.problem.extra}`" if config.problem.extra else ""
    return (
        f"On each host, install the package{extra} in /opt/{_NAME}, copy {_CONFIG} to /etc and the "
        f"host's units to /etc/systemd/system, and run `systemctl {start}` on its service. "
        f"A key goes in /etc/{_KEY} if the config names one."
    )


def config_copy(folder: Path) -> str | None:
    """Without units beside it, a file of that name is the user's own."""
    is_export = (folder / _CONFIG).is_file() and any(folder.glob(f"{_NAME}-agent-*.service"))
    return read_text(folder / _CONFIG) if is_export else None


def files(config: Config, following: Following | None = None) -> Files:
    bundle.check(config, following)
    spec = config.spec
    missing = [own.id for own in spec.agents if not own.address]
    are_learned = spec.key_file and len(missing) < len(spec.agents)
    if missing and not (spec.multicast or are_learned):
        raise config.error(
            f'there is no "address" for {named("agent", missing)}: add each as "host:port". '
            'With a "key_file", that of one agent is enough'
        )
    if following and following.web and not spec.collector:
        raise config.error('there is no "collector" to serve the page: add its host:port')
    text = config_text(config_data(config) | ({"key_file": _KEY} if spec.key_file else {}))
    if len(text.encode()) > _LARGEST_CREDENTIALS:
        raise config.error("is larger than the 1 MB that systemd hands a service: use fewer links")
    found = {_CONFIG: text, **bundle.record(config, following)}
    all_places = bundle.places_of(config, following)
    for place in places.in_use(config, all_places):
        found |= _agent_units(config, place.name, place.id, following)
    present = set(map(str, config.ids))
    if gone := [own.name for own in all_places if own.id not in present]:
        services = named("service", [f"{_NAME}-{name}" for name in gone])
        log.info(
            "note: the config no longer has an agent for %s: disable what still runs", services
        )
    if spec.collector:
        command = bundle.gather_command(_CONFIG_IN_SERVICE, following)
        found[f"{_NAME}-gather.service"] = _service(config, "gather", command, following)
    return found


def _agent_units(config: Config, name: str, id: str, following: Following | None) -> dict[str, str]:
    stem = f"{_NAME}-{name}"
    command = ["agent", "run", _literal(f"--id={id}"), f"--config={_CONFIG_IN_SERVICE}"]
    if not following:
        return {f"{stem}.service": _service(config, name, command, None)}
    command += following.agent_options("${STATE_DIRECTORY}/input.json")
    needs = [f"Requires={stem}.socket", f"After={stem}.socket"]
    settings = [f"StateDirectory={stem}", "StandardInput=socket", "StandardOutput=journal"]
    service = _service(config, name, command, following, needs, settings)
    return {f"{stem}.service": service, f"{stem}.socket": _pipe(name)}


def _pipe(name: str) -> str:
    """systemd holds the pipe open, so that writers may come and go, and outlive a restart.

    It ends with its service. A pipe without a reader would then block its writers, and where there
    is nothing they would make a plain file. A link into a missing folder gives them an error.
    """
    path = f"/run/{_NAME}/{name}"
    return _unit(
        Unit=[f"Description=Inputs of {_NAME} {name}", "StopWhenUnneeded=yes"],
        Socket=[
            f"ListenFIFO={path}",
            "SocketMode=0600",
            f"ExecStartPre=rm -f {path}",
            f"ExecStopPre=-ln -sfT stopped/{name} {path}",
        ],
    )


def _credential(file: str, cure: str, variable: str | None = None) -> list[str]:
    """The settings that hand the service a file of /etc, unless `variable` stands in for it.

    systemd does not say which credential is missing, so a blank one is the fallback, and a check
    that runs as root names the file.
    """
    tests = [f"test -s /etc/{file}", *([f'test -n "$${variable}"'] if variable else [])]
    refusal = f'{{ echo "error: /etc/{file} is missing or empty: {cure}"; exit {BAD_INPUT}; }}'
    return [
        f"LoadCredential={file}:/etc/{file}",
        rf"SetCredential={file}:\n",
        f"ExecStartPre=+sh -c '{' || '.join([*tests, refusal])}'",
    ]


def _service(
    config: Config,
    name: str,
    command: list[str],
    following: Following | None,
    needs: Sequence[str] = (),
    settings: Sequence[str] = (),
) -> str:
    credentials = _credential(_CONFIG, "copy it there from the export")
    if config.spec.key_file:
        credentials += _credential(_KEY, "copy the key of the other hosts there", VARIABLE)
    if following:
        limits, restart = ["StartLimitIntervalSec=0"], ["Restart=always"]
    else:
        limits = ["StartLimitIntervalSec=60", "StartLimitBurst=10"]
        final = " ".join(map(str, bundle.FINAL_EXIT_CODES))
        restart = ["Restart=on-failure", f"RestartPreventExitStatus={final}"]
    return _unit(
        Unit=[
            f"Description={_NAME} {name}",
            "Wants=network-online.target",
            "After=network-online.target",
            *needs,
            *limits,
        ],
        Service=[
            f"Environment=PATH=/opt/{_NAME}/bin:/usr/local/bin:/usr/bin",
            f"EnvironmentFile=-/etc/{_NAME}.env",
            *credentials,
            f"ExecStart=/usr/bin/env {' '.join(command)}",
            f"SyslogIdentifier={_NAME}-{name}",
            *settings,
            *restart,
            "RestartSec=2",
            f"SuccessExitStatus={INTERRUPTED}",
            "DynamicUser=yes",
            "CapabilityBoundingSet=",
            "PrivateDevices=yes",
            "ProtectHome=yes",
        ],
        Install=["WantedBy=multi-user.target"] if following else [],
    )


def _unit(**sections: list[str]) -> str:
    blocks = ["\n".join([f"[{name}]", *lines, ""]) for name, lines in sections.items() if lines]
    return "# Written by `launcher export systemd`.\n" + "\n".join(blocks)


def _literal(text: str) -> str:
    """One argument, with no specifier, variable or escape left for systemd to expand."""

    def escaped(found: re.Match[str]) -> str:
        return "".join(f"\\x{byte:02x}" for byte in found[0].encode())

    # Only ASCII is left, since systemd refuses a file that holds some other characters.
    text = re.sub(r'[^ -~]|["\\]', escaped, text)
    return '"' + text.replace("%", "%%").replace("$", "$$") + '"'

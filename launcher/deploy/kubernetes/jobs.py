"""The Jobs of a run that stops, and of a user's program."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from agent.config.files import read_text
from agent.config.network import Config
from agent.errors import EXIT_CODES, InputError, log, shown
from launcher.deploy import bundle, lookup
from launcher.deploy.bundle import CONFIG_IN_CONTAINER
from launcher.deploy.kubernetes.objects import (
    CONFIG_FOLDER,
    NAME,
    Object,
    container,
    manifest,
    pod,
)

PROGRAM = "program.py"
_POSITION = "$JOB_COMPLETION_INDEX"
_OWN_ID = f'"`cat {CONFIG_FOLDER}/id-{_POSITION}`"'
_REPLACEMENTS = 3
_LONGEST_TIMEOUT = 1e9


@dataclass(frozen=True)
class Program:
    """A user's Python program for `Collective`, and the text of its requirements file."""

    text: str
    arguments: Sequence[str] = ()
    requirements: str | None = None


def read_program(path: Path, arguments: Sequence[str], requirements: Path | None) -> Program:
    text = read_text(path)
    if path.suffix not in (".py", "") or not text.strip():
        raise InputError(f"{path}: is no Python program: give --program one .py file")
    # The pod's copy is UTF-8, whatever the original declares.
    text = re.sub(r"\A((?:.*\n)?[ \t]*#.*?coding[:=][ \t]*)[-\w.]+", r"\1utf-8", text)
    for name in dict.fromkeys(re.findall(r"(?m)^[ \t]*(?:import|from) +(\w{1,100})", text)):
        is_beside = any(
            (path.parent / own).is_file() for own in (f"{name}.py", f"{name}/__init__.py")
        )
        if is_beside and name not in ("agent", "launcher", path.stem):
            log.warning(
                "%s imports %s from its folder, but only the one file is exported", path, name
            )
    return Program(text, arguments, _read_requirements(requirements) if requirements else None)


def _read_requirements(path: Path) -> str:
    text = read_text(path)
    if local := re.search(r"(?m)^[ \t]*(-r|-c|--requirement\b|--constraint|(-e *)?[./]).*", text):
        raise InputError(
            f"{path}: {shown(local[0].strip())} names another file, which is not exported: "
            "list the libraries themselves"
        )
    return text


def timeout_of(config: Config) -> float:
    """One pod may learn a name later than another."""
    return min(config.spec.timeout + lookup.DENIAL_SECONDS, _LONGEST_TIMEOUT)


def agents(config: Config, image: str) -> Object:
    line = f"exec agent run --id={_OWN_ID} --config={CONFIG_IN_CONTAINER}"
    job = _indexed(config, container("agent", image, ["sh", "-c", line]), _REPLACEMENTS)
    job["podFailurePolicy"] = _ending_on("FailIndex", "agent", bundle.FINAL_EXIT_CODES)
    return manifest("batch/v1", "Job", NAME, spec=job)


def gatherer(image: str, timeout: float) -> Object:
    """A pod that is deleted or evicted is replaced. One that has given its verdict is not."""
    patience = min(timeout + lookup.PATIENCE_SECONDS, _LONGEST_TIMEOUT)
    command = [*bundle.gather_command(CONFIG_IN_CONTAINER, None), f"--timeout={patience:g}"]
    verdicts = (EXIT_CODES["failed"], *bundle.FINAL_EXIT_CODES)
    job = {
        "backoffLimit": _REPLACEMENTS,
        "podFailurePolicy": _ending_on("FailJob", "gather", verdicts),
        "template": pod(
            container("gather", image, command), restartPolicy="Never", hostname="gather"
        ),
    }
    return manifest("batch/v1", "Job", f"{NAME}-gather", spec=job)


def programs(config: Config, image: str, program: Program) -> Object:
    line = f'CONSENSUS_ID={_OWN_ID} exec python3 -u {CONFIG_FOLDER}/{PROGRAM} "$@"'
    # Kubernetes would expand $(NAME), and takes $$ for $.
    arguments = [word.replace("$", "$$") for word in program.arguments]
    main = container("agent", image, ["sh", "-c", line, "sh", *arguments])
    main["env"].append({"name": "CONSENSUS_CONFIG", "value": CONFIG_IN_CONTAINER})
    main["volumeMounts"].append({"name": "scratch", "mountPath": "/tmp"})
    main["workingDir"] = "/tmp"
    # Only with `absent_after` do the others go on, so that a new pod has something to come back to.
    job = _indexed(config, main, _REPLACEMENTS if config.spec.absent_after else 0)
    job["template"]["spec"]["volumes"].append({"name": "scratch", "emptyDir": {}})
    return manifest("batch/v1", "Job", NAME, spec=job)


def _indexed(config: Config, main: Object, replacements: int) -> Object:
    wait = f"exec python3 -m {lookup.__name__} {CONFIG_IN_CONTAINER} {_POSITION}"
    waiting = container("lookup", main["image"], ["sh", "-c", wait], listens=False)
    return {
        "completionMode": "Indexed",
        "completions": len(config.ids),
        "parallelism": len(config.ids),
        "backoffLimitPerIndex": replacements,
        "template": pod(main, restartPolicy="Never", initContainers=[waiting]),
    }


def _ending_on(action: str, container_name: str, codes: Sequence[int]) -> Object:
    final = {"containerName": container_name, "operator": "In", "values": list(codes)}
    return {"rules": [{"action": action, "onExitCodes": final}]}

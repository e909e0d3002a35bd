"""What every deployment needs: the checks, the names and commands, and the writing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from agent.config import checks
from agent.config.files import check_output, write_bytes
from agent.config.network import Config
from agent.config.planning import plan_all
from agent.errors import InputError, log
from agent.network.address import USUAL_PORT
from agent.values import DEFAULT_PERIOD
from launcher.deploy import image, places

IMAGE = image.NAME
PORT = USUAL_PORT
CONFIG_IN_CONTAINER = "/config/net.json"
INPUT_IN_CONTAINER = "/dev/shm/input"
# Bad input, a timeout and an infeasible demand are answers, which a second try would not change.
FINAL_EXIT_CODES = (2, 3, 4)

Files: TypeAlias = Mapping[str, str | bytes]


class Mounted(str):
    """The text of a file that a container's user reads with the mode that it has on the host."""


@dataclass(frozen=True)
class Following:
    """The settings of a deployment that never stops.

    `web` is the port of the gatherer's page, `storage` the size of each Kubernetes claim, and
    `earlier` the places of the export that this one replaces.
    """

    period: float | None = None
    web: int | None = None
    storage: str | None = None
    earlier: Sequence[places.Place] = ()

    def agent_options(self, state: str) -> list[str]:
        period = [] if self.period is None else [f"--period={self.period!r}"]
        # With --changes-only, a quiet network fills no log.
        return ["--follow", *period, f"--state={state}", "--changes-only"]


def gather_command(config: str, following: Following | None, host: str = "127.0.0.1") -> list[str]:
    """`config` is a path, and `host` is where the page listens."""
    command = ["launcher", "gather", config]
    if following:
        web = [f"--web={host}:{following.web}"] if following.web else []
        command += ["--changes-only", "--follow", *web]
    return command


def fed(command: str) -> str:
    """A shell line that runs `command` with a named pipe as its input.

    The pipe is open for writing too, so that it does not end when a writer leaves.
    """
    pipe = INPUT_IN_CONTAINER
    return f"rm -f {pipe} && mkfifo -m 600 {pipe} && exec {command} <>{pipe}"


def check(config: Config, following: Following | None) -> None:
    """Refuses what could not run. A following agent may get its first value later."""
    if not following:
        plan_all(config)
        return
    if config.spec.algorithm == "plain":
        raise config.error('the plain algorithm cannot follow: remove "algorithm"')
    config.check_inputs()
    period = DEFAULT_PERIOD if following.period is None else following.period
    checks.check_silence(config.spec, "--period", period)
    if config.spec.absent_after is None:
        log.warning('while one agent is down, none has a result: set "absent_after" to go on')


def places_of(config: Config, following: Following | None) -> list[places.Place]:
    """Every place of the deployment, with those of agents that have been removed."""
    return places.assign(config.listed_ids, following.earlier if following else ())


def record(config: Config, following: Following | None) -> dict[str, str]:
    """The file that carries the places to the next export. A run that stops saves no inputs."""
    return {places.FILE: places.text_of(places_of(config, following))} if following else {}


def write(folder: Path, files: Files, force: bool, source: Path | None = None) -> None:
    """Nothing is written unless everything may be. Not even `force` replaces `source`."""
    contents = {folder / name: x.encode() if isinstance(x, str) else x for name, x in files.items()}
    with blaming(folder):
        changed = [p for p, data in contents.items() if not p.is_file() or p.read_bytes() != data]
        replaced = [path for path in changed if path.exists()]
        parents = dict.fromkeys(path.parent for path in changed)
        if source and source.exists() and any(path.samefile(source) for path in replaced):
            raise InputError(f"{source}: the export would replace this config: use another folder")
        for path in replaced:
            check_output(path, force)
        for parent in map(Path.absolute, parents):
            nearest = next(path for path in (parent, *parent.parents) if path.exists())
            if not nearest.is_dir():
                raise InputError(f"{nearest}: is a file, where a folder is needed: move it away")
        for parent in parents:
            parent.mkdir(parents=True, exist_ok=True)
        for path in changed:
            write_bytes(path, contents[path], force)
        for path in (folder / name for name, text in files.items() if isinstance(text, Mounted)):
            if (mode := path.stat().st_mode) & 0o444 != 0o444:
                path.chmod(mode | 0o444)


@contextmanager
def blaming(folder: Path) -> Iterator[None]:
    """For all work in the export's folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}): choose another"
        ) from None

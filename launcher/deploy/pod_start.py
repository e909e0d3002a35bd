"""The first process of a StatefulSet's pod: `python -m launcher.deploy.pod_start OPTIONS`.

It makes sure that the pod's volume is its agent's own, and then becomes `agent run OPTIONS`.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path
from typing import Any

from agent.config.files import write_text
from agent.config.network import load_config
from agent.errors import BAD_INPUT, InputError, shown
from launcher.deploy import bundle
from launcher.deploy.image import STATE_FOLDER

CONFIG = Path(bundle.CONFIG_IN_CONTAINER)
STATE = Path(STATE_FOLDER, "input.json")
# It names the agent of this volume, since one that has had no input has no state file.
OWNER = Path(STATE_FOLDER, "owner.json")
READY = Path("/dev/shm/ready")
_SLEEP_SECONDS = 3600


def prepare(number: str) -> str | None:
    """Returns the id of this pod's agent, or None if it has been removed from the config."""
    READY.unlink(missing_ok=True)
    config, id_file = load_config(CONFIG), CONFIG.with_name(f"id-{number}")
    id = id_file.read_text("utf-8") if id_file.exists() else None
    # `kubectl apply` leaves the id of a removed agent in a ConfigMap that `kubectl create` made.
    if id is None or id not in map(str, config.ids):
        READY.touch()
        return None
    _refuse_a_stranger(id, _read(OWNER).get("id", _read(STATE).get("id", id)))
    write_text(OWNER, json.dumps({"id": id}), force=True)
    # An agent without a first input takes no part, and would hold up a rollout for good.
    if not STATE.exists() and id in map(str, config.without_value()):
        READY.touch()
    return id


def _refuse_a_stranger(id: str, owner: object) -> None:
    if str(owner) != id:
        raise InputError(
            f"this pod's volume belongs to agent {shown(owner)}, and the export gives it to agent "
            f"{shown(id)}. Nothing is lost. Export the former config to an empty folder, export "
            "the new one over it with --force, and apply that"
        )


def _read(path: Path) -> dict[str, Any]:
    """A damaged state file is for the agent to report."""
    try:
        data = json.loads(path.read_bytes())
    except (OSError, RecursionError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def main(options: list[str]) -> None:
    # A container's first process ignores each signal for which it has no handler.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        id = prepare(os.environ["POD_NAME"].rpartition("-")[2])
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    if id is None:
        print("the agent of this pod has been removed, so it only sleeps", flush=True)
        while True:
            time.sleep(_SLEEP_SECONDS)
    agent = ["agent", "run", f"--id={id}", f"--config={CONFIG}", f"--ready-file={READY}"]
    os.execvp("sh", ["sh", "-c", bundle.fed('"$@"'), "sh", *agent, *options])


if __name__ == "__main__":
    main(sys.argv[1:])

"""How files/ was made: `python -m tests.released.record VERSION FOLDER` has a release write its
part again.

Process ids, incarnations, times and the counts of repeated packets differ from one recording to
the next, and so does the number of results in a log.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.helpers import PATIENCE, Processes, command_line, environment, wait_for
from tests.released.datagrams.loopback import on_loopback
from tests.released.datagrams.tap import record_conversation, record_followed
from tests.released.history import unpack_release
from tests.released.releases import RELEASES


def record_state(release, state, variables, folder, path):
    config = folder / "state-config.json"
    config.write_text(json.dumps(on_loopback(release.config(state.config))))
    with Processes(folder) as processes:
        agent = processes.agent(config, state.id, "--follow", "--state", path, **variables)
        agent.send(state.line)
        wait_for(path.exists)
        agent.popen.terminate()
        agent.finish()


def record_log(release, name, variables, folder, path):
    config = folder / "log-config.json"
    config.write_text(json.dumps(on_loopback(release.config(name))))
    scenario = release.files / "scenarios" / f"{name}.csv"
    options = ["--follow", "--duration", 2, "--play", scenario, "--log", path]
    command = command_line("launcher", "run", config, *options)
    subprocess.run(command, env=environment(**variables), check=True, timeout=PATIENCE)


def save(path, heard):
    path.write_text(json.dumps(heard, indent=1) + "\n")


def main(release, output):
    for inputs in ("configs", "scenarios"):
        if (release.files / inputs).exists():
            shutil.copytree(release.files / inputs, output / inputs)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        variables = unpack_release(release, folder / "release")
        if variables is None:
            sys.exit(f"this copy has no git history with commit {release.commit}")
        variables |= {"CONSENSUS_KEY": ""}
        observe = command_line("tests.released.observe", release.version, output)
        subprocess.run(observe, env=environment(**variables), check=True)
        for title, conversation in release.conversations.items():
            heard = record_conversation(release, conversation, variables, folder)
            save(output / f"datagrams-{title}.json", heard)
        for title, (name, key) in release.followed.items():
            heard = record_followed(release, name, key, variables, folder)
            save(output / f"followed-{title}.json", heard)
        for title, state in release.states.items():
            record_state(release, state, variables, folder, output / f"state-{title}.json")
        for name in release.scenarios:
            record_log(release, name, variables, folder, output / f"log-{name}.jsonl")


if __name__ == "__main__":
    main(RELEASES[sys.argv[1]], Path(sys.argv[2]))

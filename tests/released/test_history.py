"""The mixed networks prove something only if their older processes really run the release."""

import os
import re
from pathlib import Path

import pytest

from tests.helpers import PATIENCE, ROOT, ring
from tests.released.datagrams.loopback import on_loopback
from tests.released.releases import RELEASES


def folders_of_loaded_code(process):
    """Where the modules of `agent` and `launcher` came from, as PYTHONVERBOSE tells."""
    pattern = r"^# code object from '?(.*)[/\\](?:agent|launcher)[/\\]"
    return {Path(folder) for folder in re.findall(pattern, process.errors, re.MULTILINE)}


@pytest.mark.parametrize("version", RELEASES)
def test_older_processes_load_the_release_and_none_of_todays_code(
    version, variables_of, processes, write
):
    variables = variables_of(version) | {"PYTHONVERBOSE": "1"}
    config = write(on_loopback(ring([1, 3]), collector=True))
    gatherer = processes.start("launcher", "gather", config, "--json", **variables)
    old = processes.agent(config, 1, **variables)
    new = processes.agent(config, 2, PYTHONVERBOSE="1")
    asked = processes.start("agent", "--version", **variables)
    for process in (gatherer, old, new, asked):
        assert process.popen.wait(PATIENCE) == 0
    assert version in asked.output
    (folder,) = folders_of_loaded_code(old)
    assert folder == Path(variables["PYTHONPATH"].split(os.pathsep)[0])
    assert folders_of_loaded_code(gatherer) == {folder}
    assert folders_of_loaded_code(new) == {ROOT}

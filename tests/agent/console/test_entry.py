import subprocess
import sys

from tests.helpers import PATIENCE, environment, on_free_ports

_WATCHED_RUN = """
import gc
from agent.__main__ import main
from agent.runtime.solver import Solver

usual, run = gc.get_threshold(), Solver.run

def watched(solver):
    assert gc.get_threshold() == usual
    return run(solver)

Solver.run = watched
main()
"""


def test_a_running_agent_collects_its_garbage_as_usual(write):
    config = write(on_free_ports({"agents": [{"id": 1, "value": 7}]}))
    command = [sys.executable, "-c", _WATCHED_RUN, "run", "--id", "1", "--config", config]
    done = subprocess.run(
        command, env=environment(), capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    assert "certified 7" in done.stdout

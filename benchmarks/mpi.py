"""Running the peer: DISROPT over Open MPI."""

import json
import os
import subprocess
from pathlib import Path
from statistics import fmean
from time import monotonic
from typing import NamedTuple

from agent.config.network import load_config
from benchmarks.bench import Bench
from benchmarks.certificate import rounds_needed

AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
_MPIRUN = "mpirun --oversubscribe --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"
_PROGRAM = Path(__file__).parent / "programs" / "push_sum.py"


class Peer(NamedTuple):
    # Of the whole command, and of one average within it.
    seconds: float
    seconds_an_average: float
    rounds_a_second: float
    mib_a_process: float


def push_sum(bench: Bench, path: Path, numbers: int = 1, calls: int = 1) -> Peer:
    """It cannot stop itself, so it is handed the iterations that 1e-9 takes."""
    return _run(bench, path, rounds_needed(load_config(path))[0], numbers, calls)


def all_reduce(bench: Bench, path: Path, numbers: int, calls: int) -> Peer:
    return _run(bench, path, 0, numbers, calls)


def gradient_tracking(bench: Bench, path: Path) -> float:
    """The seconds of a fit."""
    return float(_output(bench, path, "-m", "benchmarks.programs.peer_tracking", path))


def _output(bench: Bench, path: Path, *program: object) -> bytes:
    command = [*_MPIRUN.split(), "-np", len(load_config(path).ids), bench.peer, *program]
    variables = os.environ | AS_ROOT | {"OMP_NUM_THREADS": "1"}
    return subprocess.check_output(list(map(str, command)), env=variables, timeout=900)


def _run(bench: Bench, path: Path, iterations: int, numbers: int, calls: int) -> Peer:
    start = monotonic()
    output = _output(bench, path, "-P", _PROGRAM, path, iterations, numbers, calls)
    seconds = monotonic() - start
    errors, times, memory = zip(*json.loads(output), strict=True)
    assert max(errors) <= 1.01e-9
    return Peer(seconds, max(times), iterations / max(times), fmean(memory))

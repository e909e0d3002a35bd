"""The peers' sums over TCP: Open MPI's all-reduce, stock and tuned, and Gloo's."""

import os
import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias

from benchmarks.bench import Bench
from benchmarks.filtered.team import Starter, Team
from benchmarks.mpi import AS_ROOT

MPI, TUNED_MPI, GLOO = "MPI", "tuned MPI", "Gloo"

# From the count of agents and the numbers in a sum.
Peer: TypeAlias = Callable[[int, int], Starter]

_MPI_OPTIONS = (
    "--oversubscribe --bind-to none --mca pml ob1 --mca btl tcp,self --mca mpi_yield_when_idle 1 "
    "--mca btl_tcp_if_include lo --mca oob_tcp_if_include lo"
)
_LEAST_RETRANSMISSION = "net.ipv4.tcp_rto_min_us"


def at_hand(bench: Bench) -> dict[str, Peer]:
    if not (bench.loss_peer and bench.loss_peer.is_file()):
        bench.omissions.append("MPI and Gloo: name a Python with mpi4py and torch as --loss-peer")
        return {}
    python = bench.loss_peer.absolute()
    return _mpi_at_hand(bench, python) | _gloo_at_hand(bench, python)


def _mpi_at_hand(bench: Bench, python: Path) -> dict[str, Peer]:
    mpirun = shutil.which("mpirun", path=os.pathsep.join([str(python.parent), *os.get_exec_path()]))
    if not (mpirun and _has(python, "mpi4py", "numpy")):
        bench.omissions.append(
            f"MPI: {python} needs mpi4py and numpy, and Open MPI's mpirun beside it or on PATH"
        )
        return {}
    peers: dict[str, Peer] = {MPI: partial(_mpi, python, mpirun, tuned=False)}
    if Path("/proc/sys", *_LEAST_RETRANSMISSION.split(".")).exists():
        peers[TUNED_MPI] = partial(_mpi, python, mpirun, tuned=True)
    else:
        bench.omissions.append(f"{TUNED_MPI}: this kernel lacks {_LEAST_RETRANSMISSION}")
    return peers


def _gloo_at_hand(bench: Bench, python: Path) -> dict[str, Peer]:
    if not _has(python, "torch", "numpy"):
        bench.omissions.append(f"Gloo: install torch and numpy for {python}")
        return {}
    return {GLOO: partial(_gloo, python)}


def _has(python: Path, *packages: str) -> bool:
    check = "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
    return subprocess.run([python, "-c", check, *packages]).returncode == 0


def _mpi(python: Path, mpirun: str, agents: int, numbers: int, *, tuned: bool) -> Starter:
    def start(team: Team) -> None:
        if tuned:
            team.namespace.sysctl(f"{_LEAST_RETRANSMISSION}=1000")
        program = [python, "-m", "benchmarks.programs.mpi_sums", numbers]
        # Only the main thread calls MPI, so it is spared the locks that mpi4py would ask for.
        variables = AS_ROOT | {"MPI4PY_RC_THREAD_LEVEL": "funneled"}
        team.start([mpirun, *_MPI_OPTIONS.split(), "-np", agents, *program], variables)
        team.await_programs(agents)

    return start


def _gloo(python: Path, agents: int, numbers: int) -> Starter:
    def start(team: Team) -> None:
        program = [python, "-m", "benchmarks.programs.gloo_sums", team.folder / "meeting"]
        for rank in range(agents):
            team.start([*program, numbers, agents, rank], {"GLOO_SOCKET_IFNAME": "lo"})
        team.await_programs(agents)

    return start

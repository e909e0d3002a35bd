"""Our own programs, for either version: a process for each agent, as a user would start them."""

import json
from collections.abc import Callable, Sequence

from benchmarks import measures
from benchmarks.filtered.networks import Network
from benchmarks.filtered.team import Starter, Team
from benchmarks.versions import TODAY, Version

_CONFIG = "network.json"


def sums(version: Version, network: Network, numbers: int = 1) -> Starter:
    agents = len(network["agents"])
    return _agents(version, network, "collective_sums", lambda rank: (numbers, agents, rank))


def followers(version: Version, network: Network) -> Starter:
    return _agents(version, network, "lasting_run", lambda rank: ["follow"])


def long_run(version: Version, network: Network) -> Starter:
    if version == TODAY:  # a given number of rounds would otherwise fix the timing
        network = network | {"timing": "adaptive"}
    return _agents(version, network, "lasting_run", lambda rank: ["rounds"])


def stopping_runs(version: Version, network: Network) -> Starter:
    return _agents(version, network, "stopping_runs", lambda rank: [])


def planners(network: Network, least_cost: float) -> Starter:
    return _agents(TODAY, network, "stopping_runs", lambda rank: [least_cost])


def trackers(network: Network) -> Starter:
    return _agents(TODAY, network, "tracking", lambda rank: ["repeat"])


def robots(network: Network) -> Starter:
    return _agents(TODAY, network, "robot_loop", lambda rank: [len(network["agents"])])


def restart_robot(team: Team, network: Network, id: int) -> None:
    _start(team, TODAY, id, "robot_loop", [len(network["agents"])])
    team.await_programs(len(network["agents"]))


def _agents(
    version: Version,
    network: Network,
    program: str,
    arguments: Callable[[int], Sequence[object]],
) -> Starter:
    def start(team: Team) -> None:
        (team.folder / _CONFIG).write_text(json.dumps(network))
        for rank, agent in enumerate(network["agents"]):
            _start(team, version, agent["id"], program, arguments(rank))
        team.await_programs(len(network["agents"]))

    return start


def _start(
    team: Team,
    version: Version,
    id: object,
    program: str,
    arguments: Sequence[object],
) -> None:
    command = measures.python("-m", f"benchmarks.programs.{program}", *arguments)
    variables = {"CONSENSUS_CONFIG": str(team.folder / _CONFIG), "CONSENSUS_ID": str(id)}
    team.start(command, variables, version.folder)

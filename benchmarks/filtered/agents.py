"""Our own programs, for either version: a process for each agent, as a user would start them."""

import json
from collections.abc import Callable, Sequence

from benchmarks import measures
from benchmarks.filtered.networks import Network
from benchmarks.filtered.team import Starter, Team
from benchmarks.versions import TODAY, Version


def sums(version: Version, network: Network, numbers: int = 1) -> Starter:
    agents = len(network["agents"])
    return _agents(version, network, "collective_sums", lambda rank: (numbers, agents, rank))


def followers(version: Version, network: Network, key: str = "") -> Starter:
    return _agents(version, network, "lasting_run", lambda rank: ["follow"], key)


def long_run(version: Version, network: Network) -> Starter:
    if version == TODAY:  # a given number of rounds would otherwise fix the timing
        network = network | {"timing": "adaptive"}
    return _agents(version, network, "lasting_run", lambda rank: ["rounds"])


def stopping_runs(version: Version, network: Network, key: str = "") -> Starter:
    return _agents(version, network, "stopping_runs", lambda rank: [], key)


def _agents(
    version: Version,
    network: Network,
    program: str,
    arguments: Callable[[int], Sequence[object]],
    key: str = "",
) -> Starter:
    def start(team: Team) -> None:
        config = team.folder / "network.json"
        config.write_text(json.dumps(network))
        for rank, agent in enumerate(network["agents"]):
            command = measures.python("-m", f"benchmarks.programs.{program}", *arguments(rank))
            variables = {"CONSENSUS_CONFIG": str(config), "CONSENSUS_ID": str(agent["id"])}
            team.start(command, variables | {"CONSENSUS_KEY": key}, version.folder)
        team.await_programs(len(network["agents"]))

    return start

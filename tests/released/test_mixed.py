"""Agents of a release and of today, as real processes in one run that stops."""

from dataclasses import dataclass
from fractions import Fraction

import pytest

from tests.helpers import PATIENCE, on_free_ports, ring, wait_for
from tests.released.compare import assert_keeps
from tests.released.networks import network, variables_for
from tests.released.releases import V0_1_0, V0_2_0
from tests.truth import assert_certifies, mean

VALUES = [-4, 5.1, 6, 1e6]
GENERATORS = [
    {"min": 20, "max": 120, "cost": {"c2": 0.0625, "c1": 18}},
    {"max": 80, "cost": {"points": [[0, 0], [50, 400], [80, 1300]]}},
    {"units": [{"max": 40, "cost": {"c1": 0}}, {"min": -20, "max": 20, "cost": {"c1": 26}}]},
    {"demand": 110},
]
# Below a price of 26, the second gives 50 and the third 20. The first gives the other 40.
PRICE = 18 + 2 * 0.0625 * 40
# What a gatherer of any version knows of an agent.
GATHERED = V0_1_0.recorded("results")["average simulate"]["printed"]["agents"][0].keys()


@dataclass
class Case:
    version: str
    data: dict
    truth: float | Fraction
    key: str = ""
    old_gatherer: bool = False


CASES = {
    "0.1.0 with loss": Case("0.1.0", V0_1_0.config("average"), 1, old_gatherer=True),
    "0.1.0 dispatch with loss": Case("0.1.0", V0_1_0.config("dispatch"), Fraction(7, 10), "secret"),
    "0.1.0 one-way": Case("0.1.0", network(VALUES), mean(VALUES), "secret", old_gatherer=True),
    "0.1.0 two-way": Case("0.1.0", network(VALUES, two_way=True), mean(VALUES)),
    "0.2.0 one-way": Case("0.2.0", network(VALUES), mean(VALUES)),
    "0.2.0 two-way": Case(
        "0.2.0", network(VALUES, two_way=True), mean(VALUES), "secret", old_gatherer=True
    ),
    "0.2.0 tree one-way": Case(
        "0.2.0", network(VALUES, algorithm="tree"), mean(VALUES), old_gatherer=True
    ),
    "0.2.0 tree two-way": Case(
        "0.2.0", network(VALUES, algorithm="tree", two_way=True), mean(VALUES), "secret"
    ),
    "0.2.0 least cost one-way": Case("0.2.0", network(GENERATORS, problem="least-cost"), PRICE),
    "0.2.0 least cost two-way": Case(
        "0.2.0",
        network(GENERATORS, problem="least-cost", two_way=True),
        PRICE,
        "secret",
        old_gatherer=True,
    ),
    "0.2.0 least cost with loss": Case("0.2.0", V0_2_0.config("least-cost"), PRICE),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
@pytest.mark.slow
def test_old_and_new_agents_certify_together(case, variables_of, processes, write):
    release = variables_of(case.version)
    data = on_free_ports(case.data, collector=True)
    config = write(data)
    variables = variables_for(case.old_gatherer, release, case.key)
    gatherer = processes.start("launcher", "gather", config, "--json", **variables)
    agents = [
        processes.agent(config, agent["id"], **variables_for(position % 2 == 1, release, case.key))
        for position, agent in enumerate(data["agents"])
    ]
    outcome = gatherer.finish()
    assert_certifies(outcome, case.truth)
    for agent, gathered in zip(agents, outcome["agents"], strict=True):
        line = agent.finish()
        assert_certifies(line, case.truth)
        assert line["rejected"] == 0
        fields = line.keys() & {*GATHERED, "setpoint", "setpoints", "cost"}
        assert fields >= GATHERED
        assert_keeps(gathered, {field: line[field] for field in fields})


@pytest.mark.parametrize("option", ["--algorithm=tree", "--absent-after=60"])
def test_an_agent_of_0_1_0_rejects_a_new_kind_of_network(variables_of, processes, write, option):
    """The release cannot read a config with the new keys, but an option leaves the file alike."""
    release = variables_of("0.1.0")
    config = write(on_free_ports(ring([1, 3], timeout=PATIENCE)))
    new = processes.agent(config, 1, option)
    wait_for(lambda: "waiting for" in new.errors)
    old = processes.agent(config, 2, "--timeout", 1, **release).finish(3)
    assert (old["status"], old["estimate"], old["received"]) == ("timeout", None, 0)
    assert old["rejected"] > 0
    wait_for(lambda: "ignored: packets from" in new.errors)
    assert not new.lines()

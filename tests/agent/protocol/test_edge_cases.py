from fractions import Fraction

import pytest

from agent import load_config
from agent.config.planning import plan_all, plan_one
from agent.protocol.assembly import solving_node
from agent.protocol.packet import GOODBYE, HELLO, RUNNING, Packet
from agent.protocol.rounds import Inbox
from agent.runtime.result_builder import ResultBuilder
from launcher import simulate
from launcher.study.simulator import Lockstep
from tests.helpers import paper5, ring
from tests.truth import assert_certifies, mean


@pytest.mark.parametrize(
    "values",
    [[7.25], [3, -3], [0, 0, 0], [1e15, -1e15, 1, 2], [1e18, -1e18, 1e-9], [10**17 + 1, -(10**17)]],
)
def test_awkward_averages_are_certified(values):
    assert_certifies(simulate(load_config(ring(values, drop=0.4))), mean(values))


def test_a_huge_average_is_as_narrow_as_floats_allow():
    assert_certifies(simulate(load_config(ring([1e18, 3e17]))), mean([1e18, 3e17]), 4 * 128)


def test_weights_count_and_a_relay_needs_no_value():
    agents = [{"value": 10, "weight": 3}, {"weight": 0}, {"value": 2, "weight": 0.5}]
    assert_certifies(simulate(load_config(ring(agents, drop=0.3))), Fraction(62, 7))


def test_a_chain_whose_weight_halves_at_every_hop_is_certified():
    data = ring(range(200))
    data["links"] += [[i, 1] for i in range(2, 200)] + [[i, 2] for i in range(3, 200)]
    outcome = simulate(load_config(data))
    assert_certifies(outcome, mean(range(200)))
    assert outcome.rounds < 2000


def test_named_values_each_have_their_bounds():
    agents = [{"value": {"volts": 230 + i, "amps": i / 3}} for i in range(4)]
    outcome = simulate(load_config(ring(agents, drop=0.3)))
    for name in ("volts", "amps"):
        truth = mean(agent["value"][name] for agent in agents)
        assert outcome.lower[name] <= truth <= outcome.upper[name] <= outcome.lower[name] + 1e-9


def dispatch(demand, **settings):
    agents = [{"min": 0.1, "max": 10}, {"min": 5, "max": 5}, {"min": -2, "max": 0.2}, {}]
    leader = {"demand": demand, "contacts": [1, 2, 4]}
    return simulate(load_config(ring(agents, problem="dispatch", leader=leader, **settings)))


@pytest.mark.parametrize(
    ("demand", "status", "setpoints"),
    [
        (9.15, "certified", [5.05, 5, -0.9, 0]),
        (15.2, "certified", [10, 5, 0.2, 0]),
        (3.1, "certified", [0.1, 5, -2, 0]),
        (15.2001, "infeasible", [10, 5, 0.2, 0]),
        (3.0999, "infeasible", [0.1, 5, -2, 0]),
    ],
)
def test_dispatch_meets_the_demand_up_to_its_limits(demand, status, setpoints):
    outcome = dispatch(demand, drop=0.3)
    assert outcome.status == status
    assert [result.setpoint for result in outcome.agents] == pytest.approx(setpoints, abs=1e-7)


def test_a_loose_tolerance_passes_no_infeasible_demand():
    assert dispatch(15.2001, tolerance=0.1).status == "infeasible"


def test_the_certificate_costs_few_rounds_beyond_an_all_seeing_observer():
    from benchmarks.certificate import overhead

    assert overhead(load_config(paper5()), seeds=20) <= 1.5


def packet(sender, round):
    return Packet(sender, 0, False, RUNNING, round, None, 0, 0, 0, 0, 0, (0.0, 0.0), (0.0, 0.0))


def test_a_round_waits_for_all_and_gives_packets_in_sender_order():
    inbox = Inbox([1, 2], horizon=3)
    inbox.put(packet(2, 0))
    inbox.put(packet(2, 1))
    assert inbox.missing == 1
    inbox.put(packet(1, 0))
    assert inbox.missing == 0
    assert inbox.close() == [packet(1, 0), packet(2, 0)]
    assert inbox.missing == 1


def test_an_agent_far_behind_jumps_forward_and_its_buffer_stays_small():
    inbox = Inbox([1], horizon=3)
    for round in range(10_000):
        inbox.put(packet(1, round))
    assert inbox.round >= 10_000 - 4
    assert len(inbox.close()) <= 2


def test_an_agent_that_hears_nothing_keeps_its_last_good_estimate():
    plan = plan_all(load_config(ring([20.3, 1])), rounds=1000)[0]
    node = solving_node(plan.role, plan.input, 0)
    while node.step(0):
        pass
    result = ResultBuilder(plan, node).judged(node.work.verdicts[0])
    assert result.estimate == pytest.approx(20.3, abs=1e-12)


def test_a_process_in_its_roll_call_takes_no_result_from_an_earlier_runs_goodbye():
    config = load_config(ring([1, 3]))
    earlier = Lockstep(plan_all(config))
    while earlier.nodes[0].life.phase != GOODBYE:
        earlier.step()
    goodbye = earlier.nodes[0].step(0)[-1].packet
    plan = plan_one(config, 1)
    node = solving_node(plan.role, plan.input, 1)
    node.receive(goodbye, 0)
    assert (goodbye.phase, node.life.phase, node.work.verdicts) == (GOODBYE, HELLO, [])

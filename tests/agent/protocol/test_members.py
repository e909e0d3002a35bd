import json
from dataclasses import replace
from fractions import Fraction

import pytest

from agent import InputError, load_config
from agent.config.planning import plan_all
from agent.protocol.links import Links
from agent.protocol.membership import view
from agent.protocol.membership.survivors import Survivors
from agent.protocol.packet import RUNNING, Head, Notice, TreePacket
from launcher import simulate
from launcher.configs.generate import Kind, generate
from launcher.study.simulator import run_in_step
from tests.agent.protocol.stepping import Followed
from tests.helpers import ROOT, paper5, ring
from tests.truth import assert_certifies, mean

both = pytest.mark.parametrize("algorithm", ["robust", "tree"])


def with_deaths(data, deaths, **settings):
    config = load_config(data, **{"absent_after": 2} | settings)
    return run_in_step(
        config, plan_all(config), deaths={config.index(i): r for i, r in deaths.items()}
    )


def mesh(agents, **settings):
    return ring(agents, two_way=True, drop=0.2, **settings)


@both
def test_survivors_certify_their_own_mean_and_name_the_absent_in_config_order(algorithm):
    data = generate(Kind.COMPLETE, 12) | {"drop": 0.3}
    outcome = with_deaths(data, {10: 0, 2: 0}, algorithm=algorithm)
    assert_certifies(outcome, mean(a["value"] for a in data["agents"] if a["id"] not in (2, 10)))
    assert outcome.absent == (2, 10)


@both
def test_an_agent_that_only_the_dead_one_heard_is_absent_too(algorithm):
    outcome = with_deaths(paper5(quorum=3, timeout=10), {1: 0}, algorithm=algorithm)
    assert outcome.status == "timeout"  # 3 and 5 still reach each other, and are too few
    assert "the quorum is 3" in outcome.reason
    outcome = with_deaths(paper5(quorum=2, timeout=10), {1: 0}, algorithm=algorithm)
    assert_certifies(outcome, mean([6, 1]))
    assert outcome.absent == (1, 2, 4)


@both
def test_the_leaders_demand_is_split_among_the_contacts_that_are_left(algorithm):
    leader = {"demand": 10, "contacts": [1, 2, 3]}
    data = mesh([{"max": 10}] * 5, problem="dispatch", leader=leader, quorum=2, timeout=10)
    assert_certifies(with_deaths(data, {1: 0}, algorithm=algorithm), Fraction(1, 4))
    outcome = with_deaths(data, {1: 0, 2: 0, 3: 0}, algorithm=algorithm)
    assert outcome.status == "timeout"
    assert "no contact of the leader" in outcome.reason


def test_the_outages_of_half_a_network_travel_in_many_pieces(monkeypatch):
    monkeypatch.setattr(view, "PIECE_BITS", 16)
    data = generate(Kind.COMPLETE, 16) | {"algorithm": "tree", "quorum": 8, "drop": 0.3}
    outcome = with_deaths(data, dict.fromkeys(range(1, 17, 2), 0))
    assert_certifies(outcome, mean(agent["value"] for agent in data["agents"][1::2]))


@pytest.mark.parametrize("dead", ["diesel", "solar", "battery", "hydro"])
def test_the_shipped_microgrid_survives_the_loss_of_any_generator(dead):
    network = Followed(ROOT / "configs/microgrid-live.json")
    network.until(lambda result: result.absent == ())
    network.stop(dead)
    results = network.until(lambda result: result.absent == (dead,))
    assert sum(result.setpoint for result in results.values()) == pytest.approx(120)


def test_the_last_ratio_outlives_a_change_of_members():
    agents = [{"max": 100}, {"max": 100}, {"max": 100, "demand": 150}, {}]
    network = Followed(mesh(agents, problem="dispatch", absent_after=2))
    network.until(lambda result: True)
    network.stop(4)
    lines = [result for _ in range(400) for result in network.step().values()]
    assert {line.status for line in lines if line.absent} == {"tracking", "certified"}
    assert all(line.setpoint == pytest.approx(50, abs=1e-6) for line in lines)


@pytest.mark.parametrize("seed", range(3))
def test_setpoints_stay_steady_while_a_capacity_falls(seed):
    data = json.loads((ROOT / "configs/microgrid.json").read_text())
    network, solar = Followed(data, seed=seed), 45
    before = dict(network.until(lambda result: True))
    for round in range(600):
        if round % 10 == 0:
            solar *= 0.99
            network.give("solar", {"max": solar})
        for id, line in network.step().items():
            own = network.node(id).work.input
            span, trend = own.max - own.min, -1 if id == "solar" else 1
            assert abs(line.setpoint - own.min - span * 154 / (175 + solar)) <= 0.02 * span
            assert trend * (before[id].setpoint - line.setpoint) <= 0.01 * span
            before[id] = line
    assert before["diesel"].setpoint > 96


class Listener:
    """Agent 2 of a ring of two, with a silence of 1 s, on a clock of 20 rounds a second."""

    def __init__(self):
        role = plan_all(load_config(ring([1, 2], absent_after=1)))[1].role
        self.members = Survivors(role, Links(role))
        self.round, self.incarnation = 0, 5

    def seconds_until(self, present, heard=lambda round: round):
        for tick in range(1, 2000):
            self.round += 1
            if (round := heard(self.round)) is not None:
                term = self.members.outages.term
                head = Head(0, self.incarnation, True, RUNNING, round, None)
                self.members.hear(TreePacket(*head, 0, 0, 0, 0, (), term))
            self.members.review(self.round / 20)
            if bool(self.members.view.members & 1) == present:
                return tick / 20
        return None


def test_a_replay_is_no_sign_of_life():
    assert Listener().seconds_until(False, heard=lambda round: 7) == pytest.approx(1, abs=0.11)


def test_a_departure_counts_at_once_and_its_replay_does_not():
    listener = Listener()
    listener.seconds_until(True)
    departure = Notice(0, 5, True, 2, 0, 0, 0)
    listener.members.hear_notice(departure)
    assert listener.seconds_until(False, heard=lambda round: None) == 0.05
    assert listener.members.outages.cause(0) == "left"
    listener.incarnation += 1
    assert listener.seconds_until(True) == pytest.approx(0.5, abs=0.11)
    listener.members.hear_notice(departure)
    assert listener.seconds_until(False) is None


def test_the_departure_and_the_outages_of_another_process_count_for_nothing():
    listener = Listener()
    listener.members.hear_notice(Notice(0, 4, True, 900, 0, 0, 0))
    assert listener.seconds_until(True) == 0.05
    listener.members.hear_notice(Notice(0, 4, False, 899, 0, 0, 0b110000))
    assert listener.seconds_until(False) is None


def test_a_departure_counts_on_a_link_that_has_lost_every_round_so_far():
    listener = Listener()
    listener.seconds_until(True, heard=lambda round: None)
    listener.members.hear_notice(Notice(0, 5, True, 9, 0, 0, 0))
    assert listener.seconds_until(False, heard=lambda round: None) == 0.05


def test_a_restarted_agent_is_alive_though_its_rounds_begin_again():
    listener = Listener()
    assert listener.seconds_until(False) is None
    listener.incarnation += 1
    assert listener.seconds_until(False, heard=lambda round: round - 1999) is None


@both
def test_counted_rounds_give_no_estimate_without_a_quorum(algorithm):
    data = mesh([10, 20, 30], absent_after=0.5, algorithm=algorithm)
    outcome = simulate(load_config(data), rounds=200, kill={2: 20, 3: 20})
    assert (outcome.status, outcome.estimate, outcome.lower) == ("timeout", None, None)
    assert "its part of the network has 1 agent, and the quorum is 2" in outcome.reason


@both
def test_counted_rounds_never_show_the_bounds_of_former_members(algorithm):
    config = load_config(mesh([10, 20, 60], absent_after=0.5, algorithm=algorithm))
    views = set()
    for rounds in range(21, 240, 2):
        for line in simulate(config, rounds=rounds, kill={3: 20}).agents[:2]:
            views.add(line.absent)
            if line.lower is not None:
                assert line.lower <= (15 if line.absent else 30) <= line.upper
    assert views == {(), (3,)}


def test_a_flapping_agent_waits_longer_each_time_until_a_long_calm():
    listener, holds = Listener(), []
    for flap in range(7):
        if flap == 6:
            assert listener.seconds_until(False) is None
        listener.seconds_until(False, heard=lambda round: None)
        holds.append(listener.seconds_until(True))
    assert holds == pytest.approx([0.5, 1, 2, 4, 8, 8, 0.5], abs=0.11)


def test_an_agent_that_was_frozen_blames_nobody():
    members = Listener().members
    members.review(0)
    members.review(3600)
    assert members.view.members == 0b11


def test_a_round_waits_only_a_small_part_of_a_silence():
    role = plan_all(load_config(ring([1, 2], absent_after=2)))[0].role
    assert replace(role, round_timeout=2).round_wait == 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"quorum": 3}, 'quorum: without "absent_after"'),
        ({"absent_after": 2, "quorum": 0}, "quorum: must be from 1 to 5"),
        ({"absent_after": 2, "quorum": 6}, "quorum: must be from 1 to 5"),
        ({"absent_after": 2, "quorum": 2.5}, "quorum: must be a valid integer"),
        ({"absent_after": 0}, "absent_after: must be from"),
        ({"absent_after": "2s"}, "absent_after: must be a number"),
        ({"absent_after": 0.1}, "at least 0.2, or lower round_timeout"),
        ({"absent_after": 0.1, "round_timeout": 0.01}, "at least 0.2, or lower --period"),
        ({"absent_after": 2, "algorithm": "plain"}, "use robust or tree"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cure(settings, message):
    with pytest.raises(InputError, match=message):
        plan_all(load_config(paper5(**settings)), period=0.05)


def test_each_link_counts_what_it_delivered_and_lost():
    config = load_config(paper5())
    for result in run_in_step(config, plan_all(config, rounds=400)).agents:
        assert sum(link["lost"] for link in result.links.values()) == result.dropped
        assert {sum(link.values()) for link in result.links.values()} == {400}


def test_false_alarms_on_weak_links_do_not_disturb_a_tree():
    data = generate(Kind.COMPLETE, 12) | {"algorithm": "tree", "absent_after": 0.5}
    data["links"] = [
        {"from": i, "to": j, "drop": 0 if j - i in (1, 2) else 0.9} for i, j in data["links"]
    ]
    network = Followed(data)
    first = network.node(1).work.sum
    lines = [line for _ in range(100) for line in network.step().values()]
    assert network.node(1).membership.outages.bits.bit_count() > 50
    assert network.node(1).work.sum is first
    assert {line.absent for line in lines} == {()}

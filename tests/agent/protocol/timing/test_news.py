"""Tree sums that are sent on news. All times are virtual."""

from itertools import pairwise, product

import pytest

from tests.agent.protocol.timing.network import Network, Programs, all_linked
from tests.helpers import paper5, ring

SHAPES = {
    "pair": all_linked(2),
    "all": all_linked(5),
    "one-way ring": ring(range(6)),
    "paper5": paper5(drop=0),
}
shapes = pytest.mark.parametrize("data", SHAPES.values(), ids=SHAPES)


def weak(data, drop):
    return data | {"drop": drop, "drop_at": "network"}


def a_sum(network, calls=50):
    """Its mean seconds and packets, once the network is under way."""
    network.until(5)
    seconds, packets = network.until(calls)
    return seconds / calls, packets / calls


@shapes
def test_without_loss_a_sum_takes_two_packets_for_each_agent_but_the_root(data):
    _, packets = a_sum(Programs(data), 200)
    assert packets == pytest.approx(2 * (len(data["agents"]) - 1), rel=0.03)


@shapes
def test_a_lost_packet_costs_milliseconds(data):
    seconds, _ = a_sum(Programs(data, loss=0.3), 300)
    assert seconds < 0.01


def test_a_long_list_arrives_whole_and_far_sooner_than_by_rounds():
    adaptive, fixed = (
        a_sum(Programs(all_linked(4), timing, loss=0.2, numbers=12_000), 3)[0]
        for timing in ("adaptive", "fixed")
    )
    assert adaptive < fixed / 4


@shapes
@pytest.mark.parametrize(
    ("delay", "loss"), [*product([0.005, 0.02, 0.2], [0, 0.1, 0.3]), (0.02, 0.6), (0.2, 0.6)]
)
@pytest.mark.slow
def test_on_slow_links_it_costs_little_more_than_fixed_timing(data, delay, loss):
    data = weak(data, loss)
    adaptive, fixed = (a_sum(Programs(data, t, delay, loss)) for t in ("adaptive", "fixed"))
    assert adaptive[0] <= 1.15 * fixed[0]
    assert adaptive[1] <= 1.15 * fixed[1]


@shapes
@pytest.mark.parametrize("loss", [0, 0.3, 0.6])
def test_a_dead_peer_draws_no_more_packets_than_with_fixed_timing(data, loss):
    sent = {}
    for timing in ("adaptive", "fixed"):
        network = Programs(weak(data, loss), timing, loss=loss)
        network.until(20)
        network.dead.add(1)
        sent[timing] = network.run(10)
    assert sent["adaptive"] <= sent["fixed"]


@shapes
def test_links_known_to_lose_most_packets_still_give_a_sum_in_milliseconds(data):
    seconds, _ = a_sum(Programs(weak(data, 0.8), loss=0.8), 300)
    assert seconds < 0.015


def test_a_dead_link_of_the_out_tree_holds_a_sum_up_for_less_than_a_round():
    network = Programs(all_linked(5))
    network.until(5)
    (root,) = [i for i, node in enumerate(network.nodes) if node.timing.news.routes.parent == i]
    network.cut.add((root, (root + 1) % 5))
    seconds, _ = a_sum(network, 100)
    assert seconds < 0.02


@pytest.mark.parametrize("loss", [0, 0.3])
def test_while_following_the_period_is_the_least_time_between_two_sums(loss):
    network = Network(ring(range(5), algorithm="tree"), loss=loss, period=0.2)
    network.run(20)
    for results in network.results:
        gaps = [later - earlier for (earlier, _), (later, _) in pairwise(results)]
        assert min(gaps) >= 0.2
        assert len(results) > 80


def test_twenty_followers_send_a_third_of_fixed_timings_packets_for_a_result():
    data, packets = all_linked(20, algorithm="tree", absent_after=2), {}
    for timing in ("adaptive", "fixed"):
        _, packets[timing] = a_sum(Network(data, timing, period=0.05), 20)
    assert packets["adaptive"] <= packets["fixed"] / 3


@shapes
def test_one_agent_with_fixed_timing_keeps_all_to_its_speed(data):
    timings = ["fixed"] + ["adaptive"] * (len(data["agents"]) - 1)
    mixed, fixed = (a_sum(Programs(data, timing, 0.001)) for timing in (timings, "fixed"))
    assert mixed == pytest.approx(fixed, rel=0.1)


def test_the_rest_are_adaptive_again_once_the_agent_with_fixed_timing_is_gone():
    data = all_linked(4, algorithm="tree", absent_after=1)
    network = Network(data, ["fixed", *["adaptive"] * 3], period=0.05)
    network.run(20)
    assert not any(node.timing.news for node in network.nodes)
    network.dead.add(0)
    network.run(6)
    assert all(node.timing.news for node in network.nodes[1:])


def long_lists(agents=4, **options):
    """Some 100 slices each."""
    return Programs(all_linked(agents), numbers=25_000, **options)


def test_of_a_long_list_little_more_than_the_lost_slices_is_sent_again():
    lossless, lossy = (a_sum(long_lists(2, loss=loss), 3)[1] for loss in (0, 0.2))
    assert lossy < 1.7 * lossless  # whole repeats would take over three times as many


def test_a_long_list_is_repeated_whole_once_its_questions_stay_unanswered():
    network = long_lists(3, loss=0.1)
    network.until(2)
    (root,) = [i for i, node in enumerate(network.nodes) if node.timing.news.routes.parent == i]
    network.cut.add((root, (root + 1) % 3))
    assert network.until(2)[0] < 2

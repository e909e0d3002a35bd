"""The paper's iteration with a measured deadline. All times are virtual."""

from statistics import fmean

import pytest

from tests.agent.protocol.timing.network import Network, all_linked
from tests.helpers import paper5, ring

PAPER5 = paper5(drop=0)
SHAPES = {"paper5": PAPER5, "all": all_linked(5), "one-way ring": ring(range(6), tolerance=1e-3)}


def a_run(data, timing, delay, loss):
    """Its mean seconds and packets."""
    runs = [Network(data, timing, delay, loss, seed=seed).until(1) for seed in range(4)]
    return [fmean(figures) for figures in zip(*runs, strict=True)]


def test_under_loss_it_is_several_times_faster_and_as_right():
    assert a_run(PAPER5, "adaptive", 0.0002, 0.3)[0] < a_run(PAPER5, "fixed", 0.0002, 0.3)[0] / 4
    network = Network(PAPER5, loss=0.3)
    network.until(1)
    for ((_, verdict),) in network.results:
        lower, upper = verdict.completion.bounds
        assert lower <= 1 <= upper <= lower + 1e-9


@pytest.mark.parametrize("data", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("delay", [0.005, 0.02, 0.1])
@pytest.mark.parametrize("loss", [0, 0.1])
def test_on_slow_links_it_costs_little_more_than_fixed_timing(data, delay, loss):
    adaptive, fixed = (a_run(data, timing, delay, loss) for timing in ("adaptive", "fixed"))
    assert adaptive[0] <= 1.15 * fixed[0]
    assert adaptive[1] <= 1.15 * fixed[1]


def test_rounds_wait_for_a_link_that_is_slower_than_the_fixed_deadline():
    assert a_run(PAPER5, "adaptive", 0.3, 0)[1] < a_run(PAPER5, "fixed", 0.3, 0)[1] / 3


def test_a_round_timeout_is_the_longest_wait():
    network = Network(paper5(drop=0, round_timeout=0.1, tolerance=1e-15), delay=0.5)
    network.run(5)
    assert network.run(10) >= 0.99 * len(PAPER5["links"]) * 10 / 0.1


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("period", [None, 0.05])
def test_a_dead_peer_draws_no_more_packets_than_with_fixed_timing(period, loss):
    sent = {}
    for timing in ("adaptive", "fixed"):
        network = Network(paper5(drop=0, tolerance=1e-15), timing, loss=loss, period=period)
        while network.nodes[0].inbox.round < 30:
            network.run(0.001)
        network.dead.add(1)
        sent[timing] = network.run(10)
    assert sent["adaptive"] <= sent["fixed"]

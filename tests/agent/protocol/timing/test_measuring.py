"""What adaptive timing measures, though no two clocks agree."""

import pytest

from agent.protocol.timing.rumour import Rumour
from tests.agent.protocol.timing.network import Network, all_linked
from tests.helpers import paper5, ring

SHAPES = {"one-way ring": ring(range(8)), "paper5": paper5(drop=0), "all": all_linked(5)}


def stamps(network):
    nodes = zip(network.nodes, network._offsets, strict=True)
    return [node.timing.stamp(network.now + offset) for node, offset in nodes]


@pytest.mark.parametrize("data", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("delay", [0.0001, 0.02, 0.5])
@pytest.mark.parametrize("loss", [0, 0.3])
def test_every_agent_learns_a_hops_transit_and_loss_does_not_inflate_it(data, delay, loss):
    network = Network(data, delay=delay, loss=loss, period=0.05)
    network.run(5 + 60 * delay)
    for stamp in stamps(network):
        assert 0.7 * delay < stamp.hop < 1.5 * delay


def test_the_slowest_link_counts_everywhere_and_is_forgotten_once_it_recovers():
    slow = {(0, 1): 0.1}
    network = Network(all_linked(5), delay=lambda *link: slow.get(link, 0.001), period=0.05)
    network.run(5)
    assert all(stamp.hop > 0.04 for stamp in stamps(network))
    slow.clear()
    network.run(2)
    assert all(stamp.hop < 0.002 for stamp in stamps(network))


def test_all_learn_of_loss_and_forget_it_when_it_has_stopped():
    network = Network(ring(range(4)), period=0.05)
    network.run(5)
    assert not any(stamp.lossy_for for stamp in stamps(network))
    network.cut.add((0, 1))
    network.run(0.2)
    network.cut.clear()
    network.run(1)
    assert all(stamp.lossy_for for stamp in stamps(network))
    network.run(31)
    assert not any(stamp.lossy_for for stamp in stamps(network))


def test_a_rumour_gains_no_time_by_going_round():
    rumour = Rumour(5)
    rumour.start(0)
    rumour.hear(rumour.seconds_left(1), lag=2, now=3)
    assert rumour.seconds_left(3) == 2
    rumour.review(5)
    assert not rumour.holds

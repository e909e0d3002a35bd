"""Any graph, any values, and any order of delivery, with loss and duplicates."""

from collections import defaultdict
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from agent.protocol.assembly import solving_node
from agent.protocol.exact import bounds
from agent.protocol.exact.mass import UNIT, divide, pack, unpack
from agent.protocol.graph.linkmap import LinkMap
from agent.protocol.loss import LinkLoss
from agent.protocol.problems import Reading
from agent.protocol.role import Mode, Role
from tests import truth

numbers = st.one_of(st.integers(-(10**18), 10**18), st.floats(-1e18, 1e18), st.floats(-10, 10))
weights = st.one_of(st.just(1), st.just(0), st.floats(1e-9, 1e18))


@st.composite
def networks(draw):
    agents = draw(st.integers(2, 5))
    order = draw(st.permutations(range(agents)))
    ends = st.integers(0, agents - 1)
    links = set(zip(order, order[1:] + order[:1], strict=True)) | draw(
        st.sets(st.tuples(ends, ends))
    )
    links = sorted(link for link in links if link[0] != link[1])
    inputs = [Reading((draw(numbers), draw(numbers)), draw(weights)) for _ in range(agents - 1)]
    inputs.append(Reading((draw(numbers), draw(numbers)), draw(st.floats(1e-9, 10))))
    nodes = []
    linkmap = LinkMap([{j: 0 for i, j in links if i == me} for me in range(agents)])
    for me, own in enumerate(inputs):
        hears = {i: 0 for i, j in links if j == me}
        tells = {j: 0 for i, j in links if i == me}
        role = Role(me, agents, hears, tells, linkmap, mode=Mode.FOLLOW, roll_call=False)
        nodes.append(solving_node(role, own, me))
    return nodes, inputs


@settings(max_examples=150)
@given(networks(), st.randoms(use_true_random=True), st.sampled_from([0, 0.3, 0.7]))
def test_mass_is_conserved_and_all_hold_the_same_true_intervals(network, draw, loss):
    nodes, inputs = network
    in_flight, intervals = [], defaultdict(set)
    for _ in range(100_000):
        if in_flight and draw.random() < 0.7:
            receiver, packet = draw.choice(in_flight)
            if draw.random() < 0.8:  # otherwise it comes again
                in_flight.remove((receiver, packet))
            nodes[receiver].receive(packet, 0)
            continue
        node = draw.choice(nodes)
        packet, receivers = node.step(0)[-1]
        in_flight += [(receiver, packet) for receiver in receivers if draw.random() >= loss]
        del in_flight[:-50]
        for verdict in node.work.verdicts:
            intervals[verdict.completion.epoch].add(verdict.completion.bounds)
        node.work.verdicts.clear()
        states = [node.work.sum.iteration for node in nodes]
        on_links = sum(states[i].running_total - seen for s in states for i, seen in s.seen.items())
        held = sum(state.mass + state.self_link for state in states)
        assert held + on_links == sum(own.mass() for own in inputs)
        if len(intervals) == 6:
            break
    assert len(intervals) == 6
    for (interval,) in intervals.values():
        assert truth.holds(interval, inputs)


@given(st.lists(st.integers(-(2**400), 2**400), min_size=1, max_size=7), st.integers(0, 2**330))
def test_packed_mass_unpacks_to_its_parts(ys, z):
    assert unpack(pack(ys, z), len(ys)) == (ys, z)


@given(st.integers(-(2**390), 2**390), st.integers(UNIT >> 176, 2**330))
def test_bounds_are_rounded_outward(y, z):
    lower, upper = bounds.enclose(pack([y], z), 1)
    assert lower < Fraction(y, z) < upper


def test_drops_have_their_rate_and_are_independent_across_links_and_rounds():
    rounds = range(20_000)
    one, back, reseeded = (
        [LinkLoss.of(*link, 0.3).drops(round) for round in rounds]
        for link in ((0, 1, 2), (0, 2, 1), (1, 1, 2))
    )
    assert abs(sum(one) / len(rounds) - 0.3) < 0.015
    for other in (back, reseeded, one[1:]):
        assert abs(sum(map(min, one, other)) / len(rounds) - 0.09) < 0.01


def test_drops_are_the_splitmix64_sequence_on_every_platform():
    first_output_from_zero = 0xE220A8397B1DCDAF
    assert not LinkLoss(0, first_output_from_zero).drops(1)
    assert LinkLoss(0, first_output_from_zero + 1).drops(1)


@given(
    st.lists(st.integers(-(2**400), 2**400), min_size=1, max_size=3),
    st.integers(0, 2**330),
    st.integers(1, 4096),
)
def test_a_division_rounds_each_part_down(ys, z, divisor):
    share = divide(pack(ys, z), len(ys), divisor)
    assert unpack(share, len(ys)) == ([y // divisor for y in ys], z // divisor)

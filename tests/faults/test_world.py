import pytest

from agent.protocol.certificate import Epoch
from agent.protocol.consensus import Consensus
from agent.protocol.iteration import Iteration
from agent.protocol.mass import pack, unpack
from tests.faults.endurance import errors_before_and_after
from tests.faults.world import World, play


@pytest.mark.parametrize("first", range(0, 500, 100))
def test_every_promise_holds_under_faults(first):
    for seed in range(first, first + 100):
        play(seed)


@pytest.mark.parametrize("seed", [4968, 6797, 10261])
def test_a_restarted_agent_takes_no_interval_that_counts_its_former_input(seed):
    play(seed)


def test_a_seed_replays_exactly():
    first, second = World(7), World(7)
    first.run()
    second.run()
    assert first.now == second.now
    assert [p.intervals for p in first.processes] == [p.intervals for p in second.processes]


def without_the_echo_rule(monkeypatch):
    def outcome(epoch):
        tally = epoch.tally()
        return tally if epoch._roster.full(tally[0]) else None

    monkeypatch.setattr(Epoch, "outcome", outcome)


def with_the_snapshot_after_the_packet(monkeypatch):
    """The packet that opens an epoch is applied first, and its link is closed as empty."""
    apply = Consensus.apply

    def mutant(consensus, packet):
        before = consensus.epoch
        apply(consensus, packet)
        if consensus.epoch is not before and consensus.epoch.number == packet.epoch > 0:
            consensus._enter(packet.epoch, consensus.roster.receipts(packet.counted))
            consensus.epoch.observe(packet._replace(mark=packet.running_total))

    monkeypatch.setattr(Consensus, "apply", mutant)


def without_the_remainder(monkeypatch):
    split = Iteration.split

    def mutant(iteration):
        ys, z = unpack(iteration.mass, iteration.quantities)
        iteration.mass -= pack([y % iteration.out_degree for y in ys], z % iteration.out_degree)
        split(iteration)

    monkeypatch.setattr(Iteration, "split", mutant)


@pytest.mark.parametrize(
    ("mutate", "fault", "first"),
    [
        # It takes a restart and long delays, as in about one seed in 2,000.
        (without_the_echo_rule, "disagree", 4950),
        (with_the_snapshot_after_the_packet, "misses the true ratio", 0),
        (without_the_remainder, "mass is not conserved", 0),
    ],
)
def test_a_broken_rule_is_caught_with_the_seed_that_replays_it(monkeypatch, mutate, fault, first):
    mutate(monkeypatch)
    for seed in range(first, first + 200):
        try:
            play(seed)
        except AssertionError as failure:
            if fault in str(failure):
                assert f"--seed {seed}" in str(failure)
                return
    pytest.fail("no seed caught it")


def test_changing_inputs_cost_no_exactness():
    before, after = errors_before_and_after(5000)
    assert after <= before < 1e-14

import pytest

from agent.protocol.calls.admission import Handover
from agent.protocol.calls.chain import Calls
from agent.protocol.calls.door import Doors
from agent.protocol.calls.program import Program
from agent.protocol.calls.succession import Succession
from agent.protocol.directory.gossip import Directory
from agent.protocol.directory.table import Table
from agent.protocol.exact.mass import pack, unpack
from agent.protocol.membership.survivors import Survivors
from agent.protocol.problems.schedule.search import ScheduleSearch
from agent.protocol.roster import Roster
from agent.protocol.solving import Solving
from agent.protocol.sums.certificate import Epoch
from agent.protocol.sums.consensus import Consensus
from agent.protocol.sums.iteration import Iteration
from tests.faults.admission import LoopsWorld
from tests.faults.scenario import Scenario
from tests.faults.soak import KINDS, play
from tests.faults.world import MembersWorld, World


@pytest.mark.parametrize("kind", KINDS)
def test_every_promise_holds_under_faults(kind):
    is_slow = any(
        word in kind
        for word in ("least-cost", "roll-call", "in-a-row", "admission", "exchanges", "radio")
    )
    for seed in range(6 if "schedule" in kind else 20 if is_slow else 50):
        play(seed, kind)


@pytest.mark.parametrize("seed", [4968, 6797, 10261])
def test_a_restarted_agent_takes_no_interval_that_counts_its_former_input(seed):
    play(seed)


def test_a_healed_link_is_used_again_though_it_reorders_its_packets():
    play(84288, "adaptive-least-cost-members")


def test_a_result_that_is_handed_on_has_the_share_of_the_demand_that_it_counts():
    play(1848, "adaptive-schedule-members")


def test_a_seed_replays_exactly():
    first, second = World(Scenario(7)), World(Scenario(7))
    first.run()
    second.run()
    assert first.now == second.now
    assert [p.intervals for p in first.processes] == [p.intervals for p in second.processes]


def without_the_echo_rule(monkeypatch):
    def outcome(epoch):
        tally = epoch.tally()
        return None if epoch._members & ~tally[0] else tally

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


def without_the_lag_rule(monkeypatch):
    monkeypatch.setattr(Survivors, "_lags", lambda members, sender: False)
    monkeypatch.setattr(MembersWorld, "patience", 10)


def without_taking_a_members_link_back(monkeypatch):
    is_missed = Survivors._is_missed

    def mutant(members, sender):
        return is_missed(members, sender) and not members.outages.view().members >> sender & 1

    monkeypatch.setattr(Survivors, "_is_missed", mutant)
    monkeypatch.setattr(MembersWorld, "patience", 10)


def without_grace_for_displaced_addresses(monkeypatch):
    monkeypatch.setattr(Table, "_displace", lambda table, agent, address, now: None)


def without_outbidding(monkeypatch):
    monkeypatch.setattr(Directory, "_defend", lambda directory, now: None)


def without_corrections(monkeypatch):
    monkeypatch.setattr(Directory, "_correction", lambda directory, entry, now: [])


def without_the_view_check(monkeypatch):
    def mutant(members, packets):
        return [packet for packet in packets if packet.sender in members.view.in_links]

    monkeypatch.setattr(Survivors, "of_this_view", mutant)


def with_one_state_for_all_incarnations(monkeypatch):
    def blind(method):
        return lambda members, packet: method(members, packet._replace(incarnation=0))

    for name in ("hear", "hear_notice"):
        monkeypatch.setattr(Survivors, name, blind(getattr(Survivors, name)))


def without_patience_for_stragglers(monkeypatch):
    monkeypatch.setattr(Calls, "_is_of_another_run", lambda calls, packet, now: False)


def with_the_bounds_of_a_former_view(monkeypatch):
    change_view = Solving.change_view

    def mutant(solving):
        latest = solving.latest
        change_view(solving)
        solving.latest = latest

    monkeypatch.setattr(Solving, "change_view", mutant)


def without_receipts(monkeypatch):
    monkeypatch.setattr(Roster, "counts_me", lambda roster, counted: counted & roster.own_bit)
    monkeypatch.setattr(Roster, "has_own_receipt", lambda roster, counted: True)


def without_the_carried_total(monkeypatch):
    """An agent that holds a call's total does not pass it on in the next view."""
    change_view = Calls.change_view

    def mutant(calls):
        change_view(calls)
        calls.sum.outgoing_total = None

    monkeypatch.setattr(Calls, "change_view", mutant)
    monkeypatch.setattr(MembersWorld, "patience", 10)


def without_preferring_the_furthest_state(monkeypatch):
    summand = Handover.summand

    def mutant(handover, *arguments):
        return summand(handover._replace(answers=0), *arguments)

    monkeypatch.setattr(Handover, "summand", mutant)


def with_every_agent_a_member(monkeypatch):
    enter = Succession._enter
    monkeypatch.setattr(
        Succession, "_enter", lambda chains, outages, as_member: enter(chains, outages, True)
    )


def without_moving_to_a_later_meeting(monkeypatch):
    monkeypatch.setattr(Succession, "is_later_meeting", lambda chains, packet: False)
    monkeypatch.setattr(LoopsWorld, "patience", 5)


def with_the_schedule_of_a_former_view(monkeypatch):
    monkeypatch.setattr(ScheduleSearch, "start_over", ScheduleSearch._rest)


def without_a_farewell(monkeypatch):
    monkeypatch.setattr(Program, "_take_leave", lambda program: program.node.work.close())


def without_giving_way(monkeypatch):
    monkeypatch.setattr(Doors, "is_outnumbered", lambda doors, view, now: False)
    monkeypatch.setattr(LoopsWorld, "patience", 5)


@pytest.mark.parametrize(
    ("mutate", "kind", "fault", "first"),
    [
        # It takes a restart and long delays, as in about one seed in 2,000.
        (without_the_echo_rule, "iteration", "disagree", 4970),
        (with_the_snapshot_after_the_packet, "iteration", "misses the true ratio", 0),
        (without_the_remainder, "iteration", "mass is not conserved", 0),
        (without_the_lag_rule, "members", "not all finished", 30),
        (without_taking_a_members_link_back, "members", "not all finished", 0),
        (without_the_view_check, "members", "misses the true ratio", 510),
        (without_the_view_check, "tree-members", "misses the true ratio", 45),
        (without_receipts, "tree", "misses the true ratio", 0),
        (without_the_carried_total, "calls", "not all finished", 60),
        (without_the_view_check, "adaptive-tree-members", "misses the true ratio", 0),
        (with_one_state_for_all_incarnations, "roll-call", "left out", 19),
        (without_grace_for_displaced_addresses, "addresses", "a replay cut a link", 0),
        (without_outbidding, "addresses", "an address is still wrong", 0),
        (without_corrections, "addresses", "an address is still wrong", 0),
        (without_patience_for_stragglers, "runs-in-a-row", "a healthy run fails", 0),
        (with_the_bounds_of_a_former_view, "rounds", "mixes two views", 0),
        (without_preferring_the_furthest_state, "admission", "steps were lost", 175),
        (with_every_agent_a_member, "admission", "a newcomer keeps its own state", 0),
        (without_moving_to_a_later_meeting, "admission", "not all finished", 6),
        (without_giving_way, "admission", "not all finished", 32),
        (with_the_schedule_of_a_former_view, "schedule-members", "misses the true ratio", 41),
        (without_a_farewell, "only-exchanges", "a healthy program fails", 0),
    ],
)
def test_a_broken_rule_is_caught_with_the_seed_that_replays_it(
    monkeypatch, mutate, kind, fault, first
):
    mutate(monkeypatch)
    for seed in range(first, first + 100):
        try:
            play(seed, kind)
        except AssertionError as failure:
            if fault in str(failure):
                assert f"--kind {kind} --seed {seed}" in str(failure)
                return
    pytest.fail("no seed caught it")

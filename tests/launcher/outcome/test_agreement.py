"""From following agents' lines to the network's results, on a clock of the test's own."""

from agent import Result, load_config
from launcher.monitor import board
from launcher.monitor.losses import LossMeter
from launcher.outcome.agreement import Agreement
from launcher.outcome.wording import supply
from tests.helpers import ring

FIVE = load_config(ring(range(5), two_way=True, absent_after=1))


def line(id, value, absent=(), **fields):
    numbers = {"estimate": value, "lower": value, "upper": value}
    return Result(id=id, status="certified", absent=absent, **numbers, **fields)


def tell(agreement, ids, value, now, absent=()):
    told = [agreement.add(id - 1, line(id, value, absent, setpoint=value), now) for id in ids]
    return [outcome for outcome in told if outcome]


def test_a_result_is_new_once_all_its_members_have_told_it():
    agreement = Agreement(FIVE, 0)
    assert len(tell(agreement, range(1, 6), 1.0, 0.1)) == 1
    assert not tell(agreement, range(1, 5), 2.0, 3)
    (outcome,) = tell(agreement, [5], 2.0, 3)
    assert [own.setpoint for own in outcome.agents] == [2] * 5
    (outcome,) = tell(agreement, range(1, 5), 3.0, 4, absent=(5,))
    assert (outcome.absent, outcome.agents[4].status, outcome.agents[4].setpoint) == (
        (5,), "timeout", None,
    )  # fmt: skip


def test_a_member_whose_reports_are_lost_does_not_hide_the_result():
    agreement = Agreement(FIVE, 0)
    outcomes = [o for now in range(1, 10) for o in tell(agreement, range(1, 5), 1.0, now)]
    assert len(outcomes) >= 3 and agreement.check(9) is None
    assert [own.status for own in outcomes[-1].agents] == ["certified"] * 4 + ["timeout"]


def test_setpoints_of_different_results_are_never_shown_together():
    agreement = Agreement(FIVE, 0)
    tell(agreement, range(1, 6), 1.0, 0)
    assert not tell(agreement, [1, 2, 3, 4] * 2, 1.0, 0.1)  # agent 5 has just died
    (outcome,) = tell(agreement, range(1, 5), 2.0, 3, absent=(5,))
    assert supply(outcome) == 8
    (outcome,) = tell(agreement, [1, 1, 1], 3.0, 4.5, absent=(5,))
    assert [own.setpoint for own in outcome.agents] == [3, None, None, None, None]
    assert supply(outcome) is None


def test_the_larger_side_of_a_partition_is_shown_while_it_has_results():
    agreement = Agreement(FIVE, 0)
    assert tell(agreement, (1, 2), 1.0, 1, absent=(3, 4, 5))
    assert tell(agreement, (3, 4, 5), 2.0, 1.1, absent=(1, 2))
    assert not tell(agreement, (1, 2), 1.0, 2, absent=(3, 4, 5))
    assert tell(agreement, (1, 2), 1.0, 9, absent=(3, 4, 5))


def test_a_lost_quorum_or_silence_withdraws_the_result():
    agreement = Agreement(FIVE, 0)
    tell(agreement, range(1, 6), 1.0, 0)
    for index in range(3):
        assert agreement.check(1) is None
        agreement.lose(index, "was killed")
    outcome = agreement.check(1)
    assert (outcome.status, outcome.estimate) == ("timeout", None)
    assert outcome.reason.startswith("2 of 5 agents remain, and the quorum is 3")
    assert agreement.check(3) is None
    agreement = Agreement(FIVE, 0)
    tell(agreement, range(1, 6), 1.0, 0)
    assert agreement.check(6).reason == "no word from agents 1, 2, 3, 4 and 5"


def test_loss_is_measured_over_the_last_seconds_and_afresh_after_a_restart():
    def counts(received, lost, pid=1):
        return line(1, 0.0, pid=pid, links={"2": {"received": received, "lost": lost}})

    meter = LossMeter()
    for second in range(30):
        meter.add(counts(900 + 3 * second, second), second)
    assert meter.losses() == {"2": 0.25}
    for second in range(30, 42):
        meter.add(counts(987, 29), second)
    assert meter.losses() == {"2": 1}
    meter.add(counts(9, 1, pid=2), 43)
    assert meter.losses() == {"2": 0.1}


def test_the_history_is_bounded(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(board, "time", lambda: next(ticks))
    kept = board.Board(load_config(ring([1])), lambda news: None)
    for count in range(2000):
        kept.add(0, line(1, float(count), None))
        kept.note("something", "kill")
    snapshot = kept.snapshot()
    assert (len(snapshot.points), len(snapshot.notes)) == (1500, 200)
    assert snapshot.points[-1].values == {"": (1999, 1999, 1999)}

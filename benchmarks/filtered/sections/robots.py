"""Five robots' loop at 20 Hz under real loss: its steps on time, and a robot's way back into it."""

from statistics import median
from time import sleep

from benchmarks.bench import Bench
from benchmarks.filtered import agents, networks, testbed
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.testbed import Conditions
from benchmarks.programs.robot_loop import PERIOD

_ROBOTS = 5
_ABSENT_AFTER = 1
_NETWORK = networks.all_linked(_ROBOTS) | {"absent_after": _ABSENT_AFTER}
_CONDITIONS = Conditions(RandomLoss(0.3))


def section(bench: Bench) -> None:
    of = f"a loop at {1 / PERIOD:g} Hz among {_ROBOTS}, {_CONDITIONS}"
    with testbed.opened(_CONDITIONS) as bed:
        agents.robots(_NETWORK)(bed.team)
        bed.team.hear()
        bed.impair()
        first = bed.filter.read()
        sleep(bench.sized(30, 1))
        last = bed.filter.read()
        share = _share_on_time(bed.team.ask("steps"), first.time, last.time)
        bench.record(f"{of}: % of steps on time (target ≥ 99)", 100 * share)
        returns = [_reboot(bed, 1 + turn % _ROBOTS) for turn in range(bench.sized(10, 1))]
    label = f"{of}: from a restarted robot's first admit until it is counted, over absent_after"
    bench.record(f"{label}, median", median(returns) / _ABSENT_AFTER)
    bench.record(f"{label}, longest (target ≤ 1)", max(returns) / _ABSENT_AFTER)


def _share_on_time(timelines: list[list[list[float]]], begin: float, end: float) -> float:
    """Of the clock's ticks: those at which every robot began a step that ended before the next."""
    on_time = set(range(int(begin / PERIOD) + 1, int(end / PERIOD) - 1))
    ticks = len(on_time)
    for steps in timelines:
        on_time &= {round(due / PERIOD) for due, ended in steps if ended < due + PERIOD}
    return len(on_time) / ticks


def _reboot(bed: testbed.Testbed, id: int) -> float:
    """The new process starts at once, so the others have not yet found the old one dead."""
    bed.team.kill(id)
    agents.restart_robot(bed.team, _NETWORK, id)
    seconds: float = bed.team.lines[-1].receive()
    sleep(0.5)
    return seconds

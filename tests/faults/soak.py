"""Play many seeds on all cores, or replay one."""

import argparse
import multiprocessing
import sys

from tests.faults import scenario, schedules, starts
from tests.faults.admission import Loops, LoopsWorld
from tests.faults.calls import CallsWorld, Programs
from tests.faults.exchanges import OnlyExchanges, OnlyExchangesWorld, Steps, StepsWorld
from tests.faults.moving import Moves, MovesWorld
from tests.faults.radio import with_bursts_and_delay
from tests.faults.timing import adaptive
from tests.faults.world import MembersWorld, World

KINDS = {
    "iteration": (World, scenario.Scenario),
    "falling": (World, scenario.Falling),
    "members": (MembersWorld, scenario.Members),
    "tree": (World, scenario.Tree),
    "tree-members": (MembersWorld, scenario.TreeMembers),
    "least-cost": (World, scenario.LeastCost),
    "least-cost-members": (MembersWorld, scenario.LeastCostMembers),
    "schedule": (schedules.DaysWorld, schedules.Days),
    "schedule-members": (schedules.DaysMembersWorld, schedules.DaysAmongMembers),
    "calls": (CallsWorld, Programs),
    "admission": (LoopsWorld, Loops),
    "exchanges": (StepsWorld, Steps),
    "only-exchanges": (OnlyExchangesWorld, OnlyExchanges),
    "rounds": (MembersWorld, scenario.CountedRounds),
    "roll-call": (starts.RollCallWorld, starts.RollCall),
    "runs-in-a-row": (starts.RunsInARowWorld, starts.RunsInARow),
}
KINDS |= {f"adaptive-{name}": (world, adaptive(draw)) for name, (world, draw) in KINDS.items()}
for name in (
    "iteration",
    "members",
    "tree",
    "least-cost",
    "schedule",
    "adaptive-iteration",
    "exchanges",
):
    KINDS[f"radio-{name}"] = KINDS[name][0], with_bursts_and_delay(KINDS[name][1])
KINDS["addresses"] = MovesWorld, Moves


def play(seed, kind="iteration"):
    world, draw = KINDS[kind]
    try:
        world(draw(seed)).run()
    except Exception as fault:
        replay = f"python -m tests.faults.soak --kind {kind} --seed {seed}"
        raise AssertionError(f"seed {seed}: {fault!r}. Replay it with `{replay}`") from fault


def _fault(job):
    try:
        play(*job)
    except AssertionError as fault:
        return str(fault)
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=list(KINDS), help="in turn")
    parser.add_argument("--seeds", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seed", type=int, help="replay this one, with a traceback")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    if options.seed is not None:
        for kind in options.kind:
            play(options.seed, kind)
        return 0
    seeds, failed = range(options.first, options.first + options.seeds), 0
    jobs = ((seed, options.kind[seed % len(options.kind)]) for seed in seeds)
    with multiprocessing.Pool(options.processes) as pool:
        for done, fault in enumerate(pool.imap_unordered(_fault, jobs, chunksize=20), 1):
            if fault:
                failed += 1
                print(fault, flush=True)
            if done % 5_000 == 0 or done == len(seeds):
                print(f"{done:,} seeds, {failed} failed", flush=True)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())

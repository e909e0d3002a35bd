"""Play many seeds on all cores, or replay one."""

import argparse
import multiprocessing
import sys

from tests.faults.world import play


def _fault(seed):
    try:
        play(seed)
    except AssertionError as fault:
        return str(fault)
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seed", type=int, help="replay this one, with a traceback")
    options = parser.parse_args()
    if options.seed is not None:
        play(options.seed)
        return 0
    seeds, failed = range(options.first, options.first + options.seeds), 0
    with multiprocessing.Pool() as pool:
        for done, fault in enumerate(pool.imap_unordered(_fault, seeds, chunksize=20), 1):
            if fault:
                failed += 1
                print(fault, flush=True)
            if done % 10_000 == 0 or done == len(seeds):
                print(f"{done:,} seeds, {failed} failed", flush=True)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())

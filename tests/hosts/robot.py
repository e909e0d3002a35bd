"""A program with every kind of call. It ends once agent 1 has been missed and is back."""

import json
import time

from agent import Collective, LeftOut


def main():
    sizes, heard, steps = [], 0, 0
    with Collective() as peers:
        while not (4 in sizes and sizes[-5:] == [5] * 5):
            try:
                sizes = peers.admit(sizes)
                lossy = peers.exchange(len(sizes))
                reliable = peers.exchange(len(sizes), reliable=True)
                members = [id for id in peers.in_neighbours if id not in peers.absent]
                assert reliable == dict.fromkeys(members, len(sizes))
                assert all(step <= len(sizes) for step in lossy.values())
                assert peers.average([0.5] * 1000) == [0.5] * 1000
            except LeftOut:
                continue
            if peers.size == 5 or sizes:
                sizes, heard, steps = [*sizes, peers.size], heard + len(lossy), steps + 1
            print(json.dumps({"sizes": sizes[-50:], "heard": heard / max(steps, 1)}), flush=True)
            time.sleep(0.02)


if __name__ == "__main__":
    main()

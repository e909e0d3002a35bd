"""The paper's robust iteration, written on lossy exchanges. Change the rule, and see what it does.

launcher exec configs/paper5.json --drop 0.3 -- python examples/ratio_consensus.py
"""

import json
import os
from pathlib import Path

from agent import Collective

with Collective() as peers:
    agents = json.loads(Path(os.environ["CONSENSUS_CONFIG"]).read_text())["agents"]
    y, z = next(agent["value"] for agent in agents if agent["id"] == peers.id), 1.0
    shares = len(peers.out_neighbours) + 1
    sent_y = sent_z = 0.0
    seen = dict.fromkeys(peers.in_neighbours, (0.0, 0.0))
    for round in range(1, 61):
        # Keep one share, and send the running total of all shares so far.
        y, z = y / shares, z / shares
        sent_y, sent_z = sent_y + y, sent_z + z
        for sender, (total_y, total_z) in peers.exchange((sent_y, sent_z)).items():
            # The difference holds this round's share, and any that were lost before it.
            y, z = y + total_y - seen[sender][0], z + total_z - seen[sender][1]
            seen[sender] = total_y, total_z
        if round % 20 == 0:
            print(f"round {round}: y {y:.10f}, z {z:.10f}, ratio {y / z:.10f}")

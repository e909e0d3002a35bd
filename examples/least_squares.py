"""Fit a linear model by gradient descent, to data that never leaves the agent that measured it.

launcher exec configs/paper5.json --drop 0.3 -- python examples/least_squares.py
"""

from zlib import crc32

import numpy as np

from agent import Collective


def measurements(id):
    """Stands in for this agent's own file: rows of three inputs, and a noisy output for each."""
    random = np.random.default_rng(crc32(str(id).encode()))
    inputs = random.normal(size=(random.integers(10, 40), 3))
    return inputs, inputs @ [2.0, -1.0, 0.5] + random.normal(0, 0.3, len(inputs))


def main():
    with Collective() as peers:
        inputs, outputs = measurements(peers.id)
        # No direction curves more than the sum of the agents' steepest, so this step is safe.
        step = 1 / peers.sum(float(np.linalg.norm(inputs, 2) ** 2))
        weights = np.zeros(3)
        for _ in range(1000):
            gradient = peers.sum(inputs.T @ (inputs @ weights - outputs))
            weights -= step * gradient
            # All agents have the same bits, so all leave the loop together.
            if abs(gradient).max() < 1e-7:
                break
    print("weights", *(f"{weight:.8f}" for weight in weights))


if __name__ == "__main__":
    main()

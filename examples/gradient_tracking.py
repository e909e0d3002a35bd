"""Least squares by gradient tracking on one-way links, written on reliable exchanges.

launcher exec configs/paper5.json --drop 0.3 -- python examples/gradient_tracking.py
"""

import numpy as np
from least_squares import measurements

from agent import Collective

STEP = 0.003


def fit(peers, iterations):
    inputs, outputs = measurements(peers.id)
    # The tracker follows the sum of all agents' gradients.
    weights, tracker, gradient = np.zeros(3), np.zeros(3), np.zeros(3)
    for _ in range(iterations):
        former, gradient = gradient, inputs.T @ (inputs @ weights - outputs)
        share = (tracker + gradient - former) / (len(peers.out_neighbours) + 1)
        own = np.array([weights, share])
        heard = np.array([own, *peers.exchange(own, reliable=True).values()])
        tracker = heard[:, 1].sum(axis=0)
        weights = heard[:, 0].mean(axis=0) - STEP * tracker
    return weights


if __name__ == "__main__":
    with Collective() as peers:
        print("weights", *(f"{weight:.8f}" for weight in fit(peers, 400)))

"""The examples' least-squares problem, for us and for the peer, and the check of a fit."""

from typing import Any
from zlib import crc32

import numpy as np

ITERATIONS = 400
STEP = 0.003


def measurements(id: int) -> tuple[Any, Any]:
    """Those of examples/least_squares.py, which the peer's Python cannot import."""
    random = np.random.default_rng(crc32(str(id).encode()))
    inputs = random.normal(size=(random.integers(10, 40), 3))
    return inputs, inputs @ [2.0, -1.0, 0.5] + random.normal(0, 0.3, len(inputs))


def check(weights: Any, agents: int) -> None:
    inputs, outputs = zip(*map(measurements, range(1, agents + 1)), strict=True)
    central = np.linalg.lstsq(np.vstack(inputs), np.concatenate(outputs), rcond=None)[0]
    error = abs(weights.ravel() - central).max()
    assert error < 1e-5, f"the fit is off by {error}"

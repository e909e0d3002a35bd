"""How fast the moments of the error decay, and which links they depend on.

An error sums to zero. On such vectors the mean decays at the spectral radius of C, and on such
matrices the second moment decays at the spectral radius of Π. Π is never formed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import linalg

from launcher.study.links import Array, LinkModel, centred

# Up to here a dense solver is quicker, and copes with the crowded spectra of rings.
_MOST_LINKS_FOR_DENSE = 1000
_MOST_LINKS_FOR_ALL_DIGITS = 300
# The eigensolver may handle this many numbers in all, which bounds its time to a few minutes.
_WORK = 4e9


class NotConverged(Exception):
    """The eigensolver used up its iterations."""


def mean_rate(model: LinkModel) -> float:
    size = model.size
    if size <= _MOST_LINKS_FOR_DENSE:
        return float(abs(np.linalg.eigvals(model.mean_step(centred(np.eye(size))))).max())
    start = np.random.default_rng(0).normal(size=size)
    value, _ = _leading(lambda a: model.mean_step(centred(a)), start, "LM", 1e-9, basis=60)
    return abs(value)


def mean_square_mode(model: LinkModel) -> tuple[float, Array]:
    """The rate, and the second moment that decays at it."""
    tolerance = 1e-10 if model.size <= _MOST_LINKS_FOR_ALL_DIGITS else 1e-6
    return _slowest(lambda gamma: model.second_step(centred(gamma)), model.size, tolerance)


def sensitivities(model: LinkModel, mode: Array) -> Array:
    """The derivative of the mean-square rate with respect to each link's drop."""
    _, weights = _slowest(lambda w: centred(model.second_step_transposed(w)), model.size, 1e-4)
    pulled = model.change_transposed(weights)
    through_mean = 2 * np.einsum("ij,ji->i", pulled, model.mean_step(mode))
    through_noise = (model.delivery - model.drop) * mode.diagonal() * model.change_energy(weights)
    slopes: Array = (through_mean + through_noise) / np.vdot(weights, mode)
    return slopes


def _slowest(step: Callable[[Array], Array], size: int, tolerance: float) -> tuple[float, Array]:
    """A map that keeps matrices positive semidefinite has its spectral radius as an eigenvalue,
    so the largest real part finds it among others of the same modulus."""
    upper = np.triu_indices(size)

    def unfold(triangle: Array) -> Array:
        matrix = np.empty((size, size))
        matrix[upper] = matrix.T[upper] = triangle
        return matrix

    start = centred(np.diag(np.random.default_rng(0).uniform(1, 2, size)))[upper]
    value, vector = _leading(lambda t: step(unfold(t))[upper], start, "LR", tolerance, basis=24)
    return value.real, unfold((vector / vector[abs(vector).argmax()]).real)


def _leading(
    step: Callable[[Array], Array], start: Array, which: str, tolerance: float, basis: int
) -> tuple[complex, Any]:
    size = len(start)
    operator = linalg.LinearOperator((size, size), step, dtype=float)
    restarts = int(min(3000, max(10, _WORK / 4 / size / basis)))
    try:
        values, vectors = linalg.eigs(
            operator,
            1,
            which=which,
            v0=start,
            ncv=min(basis, size),
            maxiter=restarts,
            tol=tolerance,
        )
    except linalg.ArpackError:
        raise NotConverged from None
    return complex(values[0]), vectors[:, 0]

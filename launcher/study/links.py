"""The paper's section IV as linear maps on the m links that exist, self-links included.

    paper   here
    a_k     the mass that waits on each link in round k, before any is delivered
    P̃       spread: m × n, an agent's mass in equal shares on its out-links
    F       collect: n × m, what the links deliver, summed at each receiver
    Q       delivery: each link's q
    D       I − P̃F, the change in `a` if a link delivers, negated
    C       I − DQ, which takes E[a_k] to E[a_k+1]

Agents are in the order of the config.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from agent.config.network import Config, require_config

Array: TypeAlias = NDArray[np.float64]

# A second moment is an m × m matrix, and the eigensolver keeps about thirty of them.
MOST_LINKS_FOR_SECOND_MOMENTS = 2000
ONLY_ROBUST = 'the moments are those of the robust algorithm: remove "algorithm" and --algorithm'


class LinkModel:
    def __init__(self, config: Config) -> None:
        require_config(config)
        if config.spec.algorithm == "plain":
            raise config.error(ONLY_ROBUST)
        position = {index: place for place, index in enumerate(config.order)}
        self_drop = config.spec.drop if config.spec.self_drop else 0.0
        rows = [
            (position[sender], position[receiver], drop)
            for sender in config.order
            for receiver, drop in {sender: self_drop, **config.out_links[sender]}.items()
        ]
        self.senders, self.receivers, drops = map(np.array, zip(*rows, strict=True))
        self.size = len(rows)
        self.drop: Array = drops.astype(float)
        self.delivery: Array = 1 - self.drop
        self.variance: Array = self.drop * self.delivery
        links, shape = np.arange(self.size), (self.size, len(position))
        shares = 1 / np.bincount(self.senders)[self.senders]
        self.spread: Any = sparse.csr_array((shares, (links, self.senders)), shape)
        self.collect: Any = sparse.csr_array((np.ones(self.size), (links, self.receivers)), shape).T
        self.deliver: Any = (self.collect @ sparse.diags_array(self.delivery)).tocsr()

    def mean_step(self, a: Array) -> Array:
        """C a, for a vector or for each column of a matrix."""
        result: Array = self.spread @ (self.deliver @ a)
        result += (self.drop * a.T).T
        return result

    def mean_step_transposed(self, a: Array) -> Array:
        result: Array = self.deliver.T @ (self.spread.T @ a)
        result += (self.drop * a.T).T
        return result

    def change_transposed(self, a: Array) -> Array:
        """Dᵀ a."""
        result: Array = a - self.collect.T @ (self.spread.T @ a)
        return result

    def second_step(self, gamma: Array) -> Array:
        """Lemma 3: C Γ Cᵀ + D diag(q(1 − q) diag Γ) Dᵀ. Γ need not be symmetric."""
        result: Array = self.mean_step(np.ascontiguousarray(self.mean_step(gamma.T).T))
        noise = sparse.diags_array(self.variance * gamma.diagonal())
        half = (noise - self.spread @ (self.collect @ noise)).T.tocoo()  # diag(..) Dᵀ
        result -= self.spread @ (self.collect @ half).toarray()
        result[half.row, half.col] += half.data
        return np.asarray(result)

    def second_step_transposed(self, weights: Array) -> Array:
        """The adjoint of `second_step`, for a symmetric matrix."""
        once = np.ascontiguousarray(self.mean_step_transposed(weights).T)
        result = self.mean_step_transposed(once)
        result[np.diag_indices(self.size)] += self.variance * self.change_energy(weights)
        return result

    def change_energy(self, weights: Array) -> Array:
        """The diagonal of Dᵀ W D, for a symmetric W."""
        at_agents = self.spread.T @ weights
        across = at_agents[self.receivers, np.arange(self.size)]
        within = (at_agents @ self.spread).diagonal()[self.receivers]
        energy: Array = weights.diagonal() - 2 * across + within
        return energy

    def at_agents(self, gamma: Array) -> Array:
        """From E[a bᵀ] on the links to the same moment of the agents' masses a round later."""
        result: Array = self.deliver @ (self.deliver @ gamma.T).T
        result[np.diag_indices(len(result))] += self.collect @ (self.variance * gamma.diagonal())
        return result


def centred(a: Array) -> Array:
    """The nearest vector or matrix whose every row and column sums to zero, as errors do."""
    result: Array = a - a.mean(axis=0)
    if a.ndim == 2:
        result -= result.mean(axis=1, keepdims=True)
    return result

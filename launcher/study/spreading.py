"""How many rounds news takes over lossy links: by every path at once, and up and down a tree.

Both are means over seeded samples of the links' losses.
"""

from collections.abc import Callable, Mapping
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from agent.config.network import Config
from agent.protocol.graph.topology import diameter

_SAMPLES = 64
# In array entries handled, which bounds the time to a few seconds.
_ENOUGH_WORK = 3e7
_MOST_WORK = 5e8
_WORK_A_STEP = 3000
_WORD = 64


class _TooLong(Exception):
    pass


class Spreading:
    """Agents go by their number in the protocol."""

    def __init__(self, config: Config) -> None:
        self._graph, self._linkmap = config.out_links, config.linkmap
        rows = [(i, j, drop) for i, links in enumerate(self._graph) for j, drop in links.items()]
        table = np.array(rows).reshape(-1, 3)
        self._senders, self._receivers = table[:, :2].astype(np.intp).T
        self._delivery = 1 - table[:, 2]
        self._random = np.random.default_rng(0)
        self._work = 0

    def limit(self) -> float | None:
        """Until every agent has heard from every other. None if that takes too long to sample.

        In a large network only some agents' news is followed, so the true limit may be higher.
        """
        agents = len(self._graph)
        words = _ENOUGH_WORK // (1 + len(self._delivery) * diameter(self._graph))
        followed = min(agents, _WORD * max(1, int(words)))
        return self._mean(lambda: self._flood(self._random.permutation(agents)[:followed]))

    def tree(self) -> float | None:
        """Until the subtotals have climbed to the root, and every agent has heard the total."""
        parents = self._linkmap.tree.parents
        root, *children = _root_first(parents)
        children.reverse()
        delivery = [1 - self._graph[child][parents[child]] for child in children]

        def sample() -> int:
            ready = [0] * len(self._graph)
            for child, wait in zip(children, self._random.geometric(delivery), strict=True):
                ready[parents[child]] = max(ready[parents[child]], ready[child] + int(wait))
            return ready[root] + self._flood(np.array([root]))

        return self._mean(sample)

    def _mean(self, sample: Callable[[], int]) -> float | None:
        self._random, self._work = np.random.default_rng(0), 0
        samples: list[int] = []
        try:
            while len(samples) < _SAMPLES and self._work < _ENOUGH_WORK:
                samples.append(sample())
        except _TooLong:
            return None
        return fmean(samples)

    def _flood(self, sources: NDArray[np.intp]) -> int:
        """The rounds until all have the news of all sources, if everyone passes on everything."""
        places = np.arange(len(sources), dtype=np.uint64)
        known = np.zeros((len(self._graph), -(-len(sources) // _WORD)), np.uint64)
        known[sources, places // _WORD] = np.uint64(1) << places % _WORD
        rounds = 0
        while True:
            news = known[self._senders] & ~known[self._receivers]
            useful = news.any(axis=1).nonzero()[0]
            if not len(useful):
                return rounds
            self._work += news.size + _WORK_A_STEP
            if self._work > _MOST_WORK:
                raise _TooLong
            # Losses have no memory, so the rounds in which no news arrives can be passed over.
            waits = self._random.geometric(self._delivery[useful])
            rounds += int(shortest := waits.min())
            first = useful[waits == shortest]
            np.bitwise_or.at(known, self._receivers[first], news[first])


def _root_first(parents: Mapping[int, int]) -> list[int]:
    order: list[int] = []
    below: dict[int, list[int]] = {}
    for child, parent in parents.items():
        (order if child == parent else below.setdefault(parent, [])).append(child)
    for agent in order:
        order += below.get(agent, ())
    return order

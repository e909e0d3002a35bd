"""Where to draw each agent."""

from math import sqrt
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from agent.config.network import Config

Points: TypeAlias = NDArray[np.float64]

# Kamada and Kawai's method takes seconds at this size, and grows with its square.
_MOST_REFINED = 400
_LANDMARKS = 60
_SPREADING_STEPS = 60


def places(config: Config) -> Points:
    """A point for each agent, so that distance follows hops. The longer side runs from -1 to 1."""
    count = len(config.ids)
    if count < 3:
        return np.array([[-1.0, 0.0], [1.0, 0.0]] if count == 2 else [[0.0, 0.0]])
    graph = nx.Graph(dict(enumerate(map(list, config.out_links))))
    random = np.random.default_rng(0)
    # Agents with the same neighbours would otherwise stay on one spot.
    points = _fitted(_outline(graph, random)) + random.normal(0, 0.1 / sqrt(count), (count, 2))
    if count <= _MOST_REFINED:
        found = nx.kamada_kawai_layout(graph, pos=dict(enumerate(points)))
        points = np.array([found[index] for index in range(count)])
    return _fitted(_spread(_fitted(points), min(0.3, 1.05 / sqrt(count))))


def _outline(graph: "nx.Graph[int]", random: np.random.Generator) -> Points:
    """The two main axes of the hops to a few landmarks. Started from these, no grid folds over."""
    count = len(graph)
    links = nx.to_scipy_sparse_array(graph, nodelist=range(count), dtype=float)
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
    landmarks = random.permutation(count)[:_LANDMARKS]
    squares = shortest_path(links, unweighted=True, indices=landmarks).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    return np.asarray(axes[:, :2] * np.sqrt(weights[:2]))


def _spread(points: Points, gap: float) -> Points:
    """Pushes apart those that are closer than `gap`, to leave room for their names."""
    for _ in range(_SPREADING_STEPS):
        first, second = KDTree(points).query_pairs(gap, output_type="ndarray").T
        apart = points[first] - points[second]
        distance = np.linalg.norm(apart, axis=1, keepdims=True) + 1e-12
        push = np.zeros_like(points)
        np.add.at(push, first, apart * (gap / distance - 1) / 2)
        np.add.at(push, second, apart * (1 - gap / distance) / 2)
        points = points + push.clip(-gap, gap)
    return points


def _fitted(points: Points) -> Points:
    centred = points - (points.max(axis=0) + points.min(axis=0)) / 2
    return np.asarray(centred / abs(centred).max())

"""The whole network's links, in the forms that members and trees need. All are made on demand."""

from bisect import bisect_right
from collections.abc import Collection, Container, Mapping, Sequence
from functools import cached_property
from itertools import accumulate

from agent.protocol.graph.spanning import Tree, cheapest_paths, cheapest_tree, reversed_costs
from agent.protocol.graph.topology import levels

# The cost of the best link. Costs are whole numbers, so that all platforms find the same tree.
_LEAST_COST = 16


class LinkMap:
    """Links are numbered by sender, then by receiver."""

    def __init__(self, out_links: Sequence[Mapping[int, float]]) -> None:
        """`out_links` gives each agent's receivers, with the drop of each link."""
        self.out_links = out_links

    @cached_property
    def receivers(self) -> list[list[int]]:
        return [sorted(receivers) for receivers in self.out_links]

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate(map(len, self.out_links), initial=0))

    @property
    def size(self) -> int:
        return self._starts[-1]

    def number(self, sender: int, receiver: int) -> int:
        return self._starts[sender] + self.receivers[sender].index(receiver)

    def ends(self, number: int) -> tuple[int, int]:
        sender = bisect_right(self._starts, number) - 1
        return sender, self.receivers[sender][number - self._starts[sender]]

    @cached_property
    def masks(self) -> tuple[list[int], list[int]]:
        """Each agent's receivers, and each agent's senders, as bits."""
        forward, backward = [0] * len(self.out_links), [0] * len(self.out_links)
        for sender, receivers in enumerate(self.out_links):
            for receiver in receivers:
                forward[sender] |= 1 << receiver
                backward[receiver] |= 1 << sender
        return forward, backward

    @cached_property
    def _best_delivery(self) -> float:
        return 1 - min((drop for own in self.out_links for drop in own.values()), default=0)

    @cached_property
    def costs(self) -> list[dict[int, int]]:
        """1 / (1 − drop) against the best link's, so that one drop for all changes no tree."""
        best = _LEAST_COST * self._best_delivery
        return [
            {receiver: round(best / (1 - own[receiver])) for receiver in sorted(own)}
            for own in self.out_links
        ]

    @cached_property
    def tree(self) -> Tree:
        return cheapest_tree(dict(enumerate(self.costs)))

    @cached_property
    def _backward_costs(self) -> dict[int, dict[int, int]]:
        return reversed_costs(dict(enumerate(self.costs)))

    def parents_among(self, members: set[int], down: Container[tuple[int, int]]) -> dict[int, int]:
        """The tree to the member nearest the root. Losing a link outside it changes nothing."""
        root = next(agent for agent in self.tree.nearest if agent in members)
        backward = self._backward_costs
        live = {
            j: {i: cost for i, cost in backward[j].items() if i in members and (i, j) not in down}
            for j in members
        }
        return cheapest_paths(live, root)[1]

    def out_tree(
        self, root: int, members: Collection[int], down: Container[tuple[int, int]]
    ) -> dict[int, int]:
        """For each member, the agent before it on the cheapest live way from the root."""
        costs = self.costs
        live = {
            i: {j: cost for j, cost in costs[i].items() if j in members and (i, j) not in down}
            for i in members
        }
        return cheapest_paths(live, root)[1]

    def depth(self, agent: int) -> int:
        """The most hops from any agent to this one."""
        return len(levels(self.masks[1], agent)) - 1

    @property
    def tree_rounds(self) -> float:
        """Roughly the rounds of one tree sum: the mean time of its longest way up and down."""
        return self.tree.span / (_LEAST_COST * self._best_delivery)

"""The double iteration of Domínguez-García, Hadjicostis and Vaidya (2011), for one agent j.

    paper          here
    y_j, z_j       mass
    D_j^+          out_degree, the agent itself included
    μ_j, σ_j       running_total
    ν_ji, τ_ji     seen[i]

This is the form of section IV, in which the agent's own share crosses a self-link. A round is
`split`, then `keep` unless the self-link drops, then `absorb` for each packet that arrived.
"""

from collections.abc import Iterable

from agent.protocol.exact.mass import Mass, divide


class Iteration:
    """The robustified iteration: a lost packet delays mass and never destroys it."""

    def __init__(
        self, mass: Mass, quantities: int, out_degree: int, in_neighbours: Iterable[int]
    ) -> None:
        self.mass = mass
        self.quantities = quantities
        self.out_degree = out_degree
        self.running_total: Mass = 0
        self.self_link: Mass = 0
        self.seen: dict[int, Mass] = dict.fromkeys(in_neighbours, 0)

    def split(self) -> None:
        """Put one share on every out-link. The division's remainder stays here."""
        share = divide(self.mass, self.quantities, self.out_degree)
        self.mass -= share * self.out_degree
        self.running_total += share
        self.self_link += share

    def keep(self) -> None:
        self.mass += self.self_link
        self.self_link = 0

    def absorb(self, sender: int, running_total: Mass) -> None:
        self.mass += running_total - self.seen[sender]
        self.seen[sender] = running_total


class PlainIteration(Iteration):
    """Section II: a packet carries one round's share, which is lost with it."""

    def split(self) -> None:
        self.running_total = self.self_link = 0
        super().split()

    def absorb(self, sender: int, running_total: Mass) -> None:
        self.mass += running_total

"""A whole new problem in one file: the highest level among the agents.

It has a config key, a live input, a result field and a table column of its own.
"""

from dataclasses import dataclass
from fractions import Fraction

from agent import values
from agent.problems.base import NUMBER_SCHEMA, Key, Problem
from agent.protocol.exact.contribution import Contribution, from_units, to_units
from agent.protocol.exact.mass import to_mass
from agent.protocol.problems import Answer, Summed

KEYS = {"level": Key(values.number, 0, NUMBER_SCHEMA, "Maximum: the agent's own level.")}


@dataclass(frozen=True)
class Level(Summed):
    level: float

    def contribution(self, before):
        return Contribution(maxima=(to_units(self.level),))

    def read(self, total):
        highest = float(from_units(total.maxima[0]))
        return Answer("certified", (highest, highest), (highest,))

    def mass(self):
        return to_mass([Fraction(self.level)], Fraction(1))


class Maximum(Problem):
    name = title = subject = "maximum"
    keys = KEYS
    number_keys = ("level",)
    fields = ("margin",)
    columns = ("estimate", "margin")

    def example(self, index, draw):
        return {"level": draw.randint(0, 100)}

    def first_input(self, keys, names):
        return Level(keys["level"])

    def own_fields(self, finding, memory):
        return {"margin": finding.estimates[0] - finding.counted.level}

"""What the programs that use `Agent` share: who they are, and the check of a result."""

import json
import os
from fractions import Fraction
from pathlib import Path
from statistics import mean

from agent import Result


class Averaging:
    def __init__(self, least_cost: float | None = None) -> None:
        """The truth is the mean of the values, or a schedule's least cost as HiGHS finds it."""
        self.id = os.environ["CONSENSUS_ID"]
        self.network = json.loads(Path(os.environ["CONSENSUS_CONFIG"]).read_text())
        values = (Fraction(agent["value"]) for agent in self.network["agents"])
        self._truth = mean(values) if least_cost is None else Fraction(least_cost)
        self._doubt = Fraction(abs(least_cost or 0)) / 10**8

    def check(self, result: Result) -> None:
        fields = result.as_dict()
        assert result.status == "certified", fields
        assert fields["lower"] <= self._truth + self._doubt, fields
        assert fields["upper"] >= self._truth - self._doubt, fields

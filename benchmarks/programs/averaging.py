"""What the programs that use `Agent` share: who they are, and the check of a result."""

import json
import os
from fractions import Fraction
from pathlib import Path
from statistics import mean

from agent import Result


class Averaging:
    def __init__(self) -> None:
        self.id = os.environ["CONSENSUS_ID"]
        self.network = json.loads(Path(os.environ["CONSENSUS_CONFIG"]).read_text())
        self._truth = mean(Fraction(agent["value"]) for agent in self.network["agents"])

    def check(self, result: Result) -> None:
        fields = result.as_dict()
        assert result.status == "certified", fields
        assert fields["lower"] <= self._truth <= fields["upper"], fields

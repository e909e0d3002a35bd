"""What is summed, and what a total means. Each problem has an `Input`: one agent's part in it."""

from agent.protocol.problems.answer import Answer, Judgement
from agent.protocol.problems.average import Reading
from agent.protocol.problems.base import Input, Limits, Summed
from agent.protocol.problems.dispatch import Generator
from agent.protocol.problems.least_cost import Plant

__all__ = ["Answer", "Generator", "Input", "Judgement", "Limits", "Plant", "Reading", "Summed"]

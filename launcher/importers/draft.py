"""A network as a file describes it, before any check of whether it can run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent import values
from agent.errors import InputError, counted, log, shown
from launcher.configs.writing import MOST_LINKS
from launcher.importers.choices import Choices, Direction, Meaning
from launcher.importers.naming import Naming
from launcher.tabular.headings import Kind, in_percent, kind_of
from launcher.tabular.roles import Columns, Role

# Of a table or a case. More could not be checked against the other limits in a few seconds.
MOST_LINES = 3_000_000


class Draft:
    """Agents are known by the text of their ids, in the order of their first mention."""

    def __init__(self, path: Path, choices: Choices, naming: Naming) -> None:
        self.path = path
        self.choices = choices
        self.naming = naming
        self.agents: dict[str, dict[str, Any]] = {}
        # Each link's delivery probability, once `finish` has run.
        self.links: dict[tuple[str, str], float] = {}
        self.settings: dict[str, Any] = {}
        self.labels: dict[str, str] = {}
        self.measured = False
        self.notes: list[str] = []
        # What the reader knows would join the network, should it be in pieces.
        self.joining: str | None = None
        self._sums: dict[tuple[str, str], list[float]] = {}
        self._range = [0.0, 0.0]
        self._above_one = self._fractions = self._self_links = self._repeats = 0

    def say(self, note: str, warning: bool = False) -> None:
        self.notes.append(note)
        (log.warning if warning else log.info)("%s", note)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def as_id(self, text: str) -> str:
        try:
            return values.label(text)
        except InputError as error:
            raise self.error(f"an id {error}") from None

    def add_agent(self, text: str) -> str:
        if text in self.agents:
            return text
        name = self.as_id(text)
        self.agents.setdefault(name, {})
        if len(self.agents) > values.MAX_AGENTS:
            raise self.too_many_agents()
        return name

    def known_names(self) -> set[str]:
        """All by which another file may call an agent: the ids and the labels."""
        return {*self.agents, *self.labels.values()}

    def too_many_agents(self) -> InputError:
        return self.error("has more than 4,096 agents, the limit: import a part of the network")

    def too_many_lines(self) -> InputError:
        return self.error(
            f"has more than {MOST_LINES:,} rows, the limit: import a part of it, or give each "
            "link one row"
        )

    def too_many_links(self) -> InputError:
        return self.error(f"has more than {MOST_LINKS:,} links, too many: import a part of it")

    def add_link(self, sender: str, receiver: str, number: float = 1, both: bool = False) -> None:
        ends = self.add_agent(sender), self.add_agent(receiver)
        if ends[0] == ends[1]:
            self._self_links += 1
            return
        direction = self.choices.direction
        if direction == Direction.REVERSE:
            ends = ends[::-1]
        self._repeats += ends in self._sums
        for link in (ends, ends[::-1]) if both or direction == Direction.BOTH else (ends,):
            entry = self._sums.setdefault(link, [0, 0])
            entry[0] += number
            entry[1] += 1
        self._range = [min(self._range[0], number), max(self._range[1], number)]
        self._above_one += number > 1
        self._fractions += 0 < number < 1
        if len(self._sums) > MOST_LINKS:
            raise self.too_many_links()

    def rename(self, names: dict[str, str]) -> None:
        if names:
            self.agents = {names.get(id, id): fields for id, fields in self.agents.items()}
            self.links = {(names.get(i, i), names.get(j, j)): q for (i, j), q in self.links.items()}
            self.labels = {names.get(id, id): label for id, label in self.labels.items()}

    def choose_number(
        self, columns: Columns, kind: Callable[[str], Kind | None] = kind_of
    ) -> int | None:
        """Which of a link's columns or attributes holds its probability, if any does."""
        if self.choices.numbers == Meaning.IGNORE:
            return None
        rates = Role("the probability", lambda name: kind(name) in ("delivery", "drop"), read=None)
        vague = rates._replace(known=lambda name: kind(name) == "probability")
        for role in (rates, vague):
            if (column := columns.settle("probability", role)) is not None:
                return column
        if not self.choices.numbers:
            return None
        if len(others := columns.unused()) != 1 or "probability" in columns.named:
            raise columns.ask("probability", "the probability that --numbers describes", others)
        return others[0]

    def finish(self, heading: str | None = None, percent_signs: bool = False) -> None:
        """`heading` is the name of the links' numbers: empty if they have none, None if absent."""
        meaning = self._meaning(heading, percent_signs)
        self.measured = meaning != Meaning.IGNORE
        scale = 100 if meaning.endswith("percent") else 1
        for link, (total, count) in self._sums.items():
            share = total / count / scale if self.measured else 1
            self.links[link] = round(1 - share if meaning.startswith("drop") else share, 12)
        self._sums.clear()
        if self._self_links:
            self.say(f"left out {counted(self._self_links, 'self-link')}")
        if self._repeats:
            merged = "averaged" if self.measured else "merged"
            self.say(f"{merged} {counted(self._repeats, 'repeat')} of links")

    def _meaning(self, heading: str | None, percent_signs: bool) -> Meaning:
        meaning, (least, most) = self.choices.numbers, self._range
        if heading is None or meaning == Meaning.IGNORE:
            return Meaning.IGNORE
        subject = shown(heading) if heading else "the number on each link"
        kind = kind_of(heading)
        percent = percent_signs or in_percent(heading)
        if meaning is None and not heading and (least < 0 or most > 100):
            self.say(f"left out {subject}, which is no probability")
            return Meaning.IGNORE
        if meaning is None and most > 1 and not percent and most <= 100:
            if kind is None or self._fractions >= self._above_one:
                raise self.error(
                    f"{subject} goes up to {most:g}, so it may be a percentage or something "
                    "else: choose with --numbers delivery-percent, drop-percent or ignore"
                )
            percent = True
        base: str = meaning or ("drop" if kind == "drop" else "delivery")
        percent = percent or base.endswith("percent")
        base = base.removesuffix("-percent")
        if least < 0 or most > (100 if percent else 1):
            raise self.error(
                f"{subject} reaches {least if least < 0 else most:g}, which is no {base} "
                "probability: correct it, or choose another meaning with --numbers"
            )
        guessed = meaning is None and kind not in ("delivery", "drop")
        self.say(
            f"{'assumed that' if guessed else 'read:'} {subject} is the {base} probability, "
            + ("in percent" if percent else "from 0 to 1")
            + (" (--numbers changes that)" if meaning is None else "")
        )
        return Meaning(f"{base}-percent" if percent else base)

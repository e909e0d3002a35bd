"""Noticing when the readings of one stream are not all of the same thing."""

from agent.console.quantities import unit_of
from agent.errors import InputError, log, shown
from agent.problems.base import Problem

# Before a field's path, it says that the field's label may change.
ANY_LABEL = "any:"
# A label is the stream's own once it has come this often. Until then a user may be trying formats.
_SETTLED = 3
_MOST_LABELS = 64


class Unchosen(InputError):
    """It takes `--field` to say which reading is meant."""

    def __init__(self, message: str, without_field: str) -> None:
        super().__init__(message)
        # The message for a scenario or the page, which have no such option.
        self.without_field = without_field


class Sources:
    def __init__(self, problem: Problem) -> None:
        # Inputs are then set against each other, as a demand and a limit are.
        self._adds_inputs = problem.has_demand
        self._takes_percent = problem.takes_percent
        self.units: dict[str, str] = {}
        self._field_labels: dict[str, str] = {}
        self._labels: list[str] = []
        self._bare_numbers = 0
        self._kept: str | None = None
        self._last: str | None = None
        self._warned = False

    def check_unit(self, path: str, content: object) -> None:
        """Units are not converted, so 900 W must not be followed by 1.2 kW."""
        if not (unit := unit_of(content)):
            return
        if unit == "%" and not self._takes_percent:
            raise InputError("it is in percent: send the amount itself, in the config's unit")
        first = self.units.get(path) or self._multiple_in_use(unit)
        if first != unit:
            raise InputError(f"it is in {unit}, and earlier lines were in {first}: send one unit")
        self.units[path] = unit

    def _multiple_in_use(self, unit: str) -> str:
        """For MW, that is kW if another input has it and the two are set against each other."""
        others = self.units.values() if self._adds_inputs else ()
        return next((own for own in others if own.lstrip("mkMG") == unit.lstrip("mkMG")), unit)

    def check_field(self, path: str, label: str) -> None:
        """What `--field` has chosen keeps its first label, or the one that is exactly its name."""
        if label == path:
            self._field_labels[path] = label
        elif label and (first := self._field_labels.setdefault(path, label)) != label:
            raise _other_reading(
                label,
                first,
                " and its whole label. If both are the same reading, "
                f"write {ANY_LABEL}{path} in place of {path}",
            )

    def check_label(self, path: str, is_implied: bool) -> None:
        """For a reading that no `--field` has chosen. One without a label is always taken."""
        label = "" if path == "value" else path
        if label and is_implied:
            self._refuse_chatter(label)
        if not label:
            self._bare_numbers += 1
        elif not self._kept:
            self._settle(label)
        if label and self._kept and label != self._kept:
            raise _other_reading(label, self._kept)
        if self._last not in (None, label) and not self._warned:
            self._warned = True
            log.warning(
                "the input was %s, and now is %s. If these are different readings, "
                "send only one, or choose it with the agent's --field",
                _described(self._last),
                _described(label),
            )
        self._last = label

    def _refuse_chatter(self, label: str) -> None:
        """A word that merely stands before a number never displaces the stream's reading."""
        if self._labels and label not in self._labels:
            raise _other_reading(label, self._kept or self._labels[-1])
        if not self._labels and self._bare_numbers >= _SETTLED:
            raise _other_reading(label, "")

    def _settle(self, label: str) -> None:
        returns = label in self._labels and label != self._labels[-1]
        self._labels.append(label)
        if self._labels.count(label) >= _SETTLED:
            self._kept = label
        elif returns or len(self._labels) >= _MOST_LABELS:
            self._kept = self._labels[0]


def _other_reading(label: str, kept: str, more_advice: str = "") -> Unchosen:
    cause = f"it gives {shown(label)}, where the input is {_described(kept)}"
    advice = f"choose one with --field{more_advice}"
    return Unchosen(f"{cause}: {advice}", f"{cause}: keep to one label, or leave it out")


def _described(label: str | None) -> str:
    return shown(label) if label else "a bare number"

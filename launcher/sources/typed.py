"""The text that a scenario or the page gives an agent, read as its standard input would be."""

from typing import TYPE_CHECKING, Any

from agent.config.network import Config
from agent.errors import InputError, listing, log

if TYPE_CHECKING:
    from agent.console.lines import LineReader


class TypedInputs:
    """Each agent has one reader for the whole run, which remembers its units and labels."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._readers: dict[int, LineReader] = {}
        self._units: set[str] = set()

    def read(self, agent: int, text: str) -> Any:
        # Most launches read no text, and should start soon.
        from agent.console.lines import LineReader, Shape, Unchosen

        if agent not in self._readers:
            self._readers[agent] = LineReader(Shape.of(self._config))
        try:
            value = self._readers[agent].read(text)
        except Unchosen as error:
            raise InputError(error.without_field) from None
        self._warn_of_mixed_units(agent)
        return value

    def _warn_of_mixed_units(self, agent: int) -> None:
        """Each reader sees only one agent's units."""
        own = self._readers[agent].units
        for unit in own - self._units:
            if others := sorted(self._units - own):
                log.warning(
                    "agent %s gets %s, and others %s: units are not converted",
                    self._config.ids[agent],
                    unit,
                    listing(others),
                )
        self._units |= own

"""The place and the name of each agent in a deployment, by which its saved inputs are found.

An export that follows writes them to `places.json`, and the next one in that folder keeps them,
whatever the config adds, removes or reorders. A place is never given to another agent, since its
volume may still hold the state of the one that was removed.
"""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from agent.config.files import parse_json, read_text
from agent.config.network import Config
from agent.errors import InputError

FILE = "places.json"
_FORMAT = 1
_NAME = r"[a-z0-9][a-z0-9-]{0,30}(?<!-)"


class Place(NamedTuple):
    id: str
    # Of its host or unit.
    name: str


def assign(ids: Sequence[object], earlier: Sequence[Place] = ()) -> list[Place]:
    """New agents come last. Names show the ids where they can, and the positions where not."""
    known = {place.id for place in earlier}
    new = [str(id) for id in ids if str(id) not in known]
    names = [f"agent-{id.lower()}" for id in new]
    taken = {place.name for place in earlier}
    are_usable = all(re.fullmatch(_NAME, id.lower()) for id in new)
    if not are_usable or len(taken.union(names)) < len(taken) + len(names):
        names = [_by_position(id, position, taken) for position, id in enumerate(new, len(earlier))]
    return [*earlier, *map(Place, new, names)]


def _by_position(id: str, position: int, taken: set[str]) -> str:
    slug = "-".join(re.findall(r"[a-z0-9]+", id.lower()[:24]))
    name = f"agent-at-{position}-{slug}".rstrip("-")
    while name in taken:  # an earlier agent's id may read like this
        name += "-b"
    return name


def in_use(config: Config, places: Sequence[Place]) -> list[Place]:
    """Those of the config's agents, in its order."""
    by_id = {place.id: place for place in places}
    return [by_id[str(id)] for id in config.listed_ids]


def text_of(places: Sequence[Place]) -> str:
    lines = ",\n".join(f"  {json.dumps(place._asdict())}" for place in places)
    return f'{{"format": {_FORMAT}, "places": [\n{lines}\n]}}\n'


def recall(folder: Path, config_copy: Callable[[Path], str | None]) -> list[Place]:
    """The places of the export in this folder, if there is one.

    Exports of 0.2.0 have no list of places. They went by the order of their copy of the config,
    whose text `config_copy` finds in the folder.
    """
    try:
        if (folder / FILE).exists():
            return _read(parse_json(read_text(folder / FILE), folder / FILE))
        copy = config_copy(folder)
        return assign([own["id"] for own in parse_json(copy, folder)["agents"]]) if copy else []
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{folder}: the earlier export here is damaged, so its agents' saved inputs would be "
            "lost. Export the deployed config to an empty folder, and then the new one over it"
        ) from None


def _read(data: object) -> list[Place]:
    if not isinstance(data, dict) or data["format"] != _FORMAT:
        raise ValueError
    places = [Place(**entry) for entry in data["places"]]
    ids, names = {own.id for own in places}, {own.name for own in places}
    are_plain = all(re.fullmatch(r"agent-[a-z0-9-]{1,50}", name) for name in names)
    if not (are_plain and all(isinstance(id, str) for id in ids)):
        raise ValueError
    if not len(ids) == len(names) == len(places):
        raise ValueError
    return places

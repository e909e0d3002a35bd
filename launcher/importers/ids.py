"""Making two files agree on what an agent is called."""

import re
from collections.abc import Collection
from typing import TypeVar

from launcher.importers.draft import Draft
from launcher.tabular.numbers import number

Entry = TypeVar("Entry")


def whole_numbers(ids: Collection[str]) -> dict[str, str]:
    """numpy and spreadsheets write the id 3 as 3.0. That is undone if all ids are such."""
    numbers = {id: number(id) for id in ids}
    if any(value is None or not abs(value) < 1e15 or value % 1 for value in numbers.values()):
        return {}
    return {id: str(int(x or 0)) for id, x in numbers.items() if re.search(r"[.,].*(0$|[eE])", id)}


def counts_rows(ids: list[str]) -> bool:
    """Such a column may be no id at all, and matching by it is matching by row order."""
    return any(ids == [str(first + row) for row in range(len(ids))] for first in (0, 1))


def match_ids(entries: dict[str, Entry], draft: Draft) -> dict[str, Entry]:
    """The entries under plain ids. Nodes take their labels, unless the entries use their ids."""
    plain = whole_numbers(entries)
    entries = {plain.get(id, id): entry for id, entry in entries.items()}
    by_label, by_id = (len(entries.keys() & ids) for ids in (draft.labels.values(), draft.agents))
    if draft.labels and by_label >= by_id:
        draft.say("agents are named by their nodes' labels")
        draft.rename(draft.labels)
    draft.labels = {}
    return entries

"""How a table is laid out, as told from its first lines."""

import re
from collections import Counter

from launcher.tabular.numbers import number

_WIDEST_ALIGNED = 100
_NO_UNIT = re.compile(r"[-–—]?|\(.*\)|\[.*\]")


def are_units(cells: list[str], below: list[str]) -> bool:
    """As in "-, MW, MW": words above numbers, and a dash, a gap or brackets above any name."""
    marked = [bool(_NO_UNIT.fullmatch(cell)) for cell in cells]
    return any(marked) and all(
        number(cell) is None and (mark or number(under) is not None)
        for cell, mark, under in zip(cells, marked, below, strict=False)
    )


def is_aligned(lines: list[str], comments: list[str]) -> bool:
    """Whether runs of tabs only line the columns up, and stand for no empty cells."""
    filled = [tuple(bool(cell.strip()) for cell in line.split("\t")) for line in lines]
    usual = Counter(sum(row) for row in reversed(filled)).most_common(1)[0][0]
    rows = [row for row in filled if sum(row) > 1]
    widest = max(len([*filter(str.strip, line.split("\t"))]) for line in [*lines, *comments])
    if usual < 2 or widest > usual or sum(sum(row) < usual for row in rows) > len(rows) // 10:
        return False
    # A sparse matrix may fill as many cells in each row too.
    places = max(map(len, rows))
    scattered = len(set(rows)) > 2 and (places == len(rows) or places > _WIDEST_ALIGNED)
    return not scattered or (len(set(map(len, rows))) > 1 and len({*" ".join(lines).split()}) > 1)


def find_delimiter(lines: list[str]) -> str | None:
    """None stands for any run of white space."""

    def mostly(verdicts: list[bool]) -> bool:
        return 2 * sum(verdicts) > len(verdicts)

    def spaced_numbers(line: str) -> bool:
        words = line.split()
        first_is_whole = len(words) > 1 and "," not in words[0]
        return first_is_whole and all(number(word) is not None for word in words)

    lines = [re.sub(r'"[^"]*"', "text", line) for line in lines[len(lines) // 3 :]]
    for delimiter in "\t;|,":
        if mostly([delimiter in line.strip(" ").rstrip("\t") for line in lines]):
            # Tabs mixed with spaces, and decimal commas, separate nothing by themselves.
            spaced = [spaced_numbers(line) and " " in line.strip() for line in lines]
            return None if mostly(spaced) else delimiter
    return None

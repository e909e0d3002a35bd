"""One number with its unit, as sensors print it."""

import re
from collections.abc import Callable
from functools import cache

from agent.errors import InputError, shown

# Patterns are compiled on first use, since most agents read no such line and should start soon.
# Finding one in the cache of `re` takes longer than matching it against a short word.
compiled: Callable[[str], re.Pattern[str]] = cache(re.compile)

NUMBER = r"[-+−]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf(?:inity)?))"
# A list, since the word after a number may as well be "errors".
UNIT = (
    r"[°º]\s?[CF]?|'[CF]|℃|℉|%\s?(?:RH|rH)?|deg\s?[CF]?|[CFK]|dBm?|pp[mb]|psi|rpm|lux|lx|[µμu]g/m[³3]"
    r"|[mk]?m/[sh]|[lL]/min|m[³3](?:/h)?|W/m[²2]"
    r"|[µμumchkMG]?(?:Wh?|VAr?|VAR|var|V|Ah?|Hz|Pa|bar|J|g|m|[lL]|Ω)"
)
# Electricity meters put a star before the unit.
QUANTITY = rf"({NUMBER})(?:[\s*]*+({UNIT}))?"
NUMBER_WITH_COMMA = rf"[-+−]?(?:\d+,\d+|\d{{1,3}}(?:[,.]\d{{3}})+(?:[,.]\d+)?)(?:{UNIT})?"
# Spaces that typesetters and locales put within a number, and never between columns of numbers.
INNER_SPACE = r"[\u00a0\u2007\u2009\u202f]"
# The start of a number such as 1 234. A plain space counts only where it could be grouping.
SPACED = (
    r"[-+−]?(?:[1-9]\d{0,2}(?: \d{3})+(?!\d|\.\d+\.\d)"
    rf"|\d[\d.,]*+(?:{INNER_SPACE}\d+)+)"
)
_DECIMAL_COMMA = rf"[-+−]?\d+,(\d+)\s*(?:{UNIT})?"


def is_reading(content: object) -> bool:
    """Null counts, or the number beside a failed reading would pass for the only one."""
    if isinstance(content, str):
        return bool(
            compiled(QUANTITY).fullmatch(content.strip())
            or compiled(_DECIMAL_COMMA).fullmatch(content)
        )
    return content is None or type(content) in (int, float)


def is_unit(word: str) -> bool:
    return bool(compiled(UNIT).fullmatch(word))


def unit_of(content: object) -> str:
    found = isinstance(content, str) and compiled(QUANTITY).fullmatch(content.strip())
    return found[2] or "" if found else ""


def number_in(content: object) -> float:
    if isinstance(content, int | float) and not isinstance(content, bool):
        return content
    if isinstance(content, str):
        if found := compiled(QUANTITY).fullmatch(content.strip()):
            digits = found[1].replace("−", "-")
            try:
                return float(digits) if "." in digits else int(digits)
            except ValueError:
                return float(digits)
        if compiled(_DECIMAL_COMMA).fullmatch(content.strip()):
            raise InputError(f"the comma in {shown(content)} is ambiguous: send a decimal point")
        if compiled(SPACED).match(content.strip()):
            raise InputError(
                f"the space in {shown(content)} is ambiguous: send the digits without grouping"
            )
    raise InputError(f"{shown(content)} is no number")


def with_point(cell: str) -> str:
    """Between semicolons or tabs, 21,5 is a decimal. 1,234 may as well be a thousand."""
    found = compiled(_DECIMAL_COMMA).fullmatch(cell)
    return cell.replace(",", ".") if found and len(found[1]) != 3 else cell

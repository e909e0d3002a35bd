"""The labels in a line of text: any word or code before a number, whatever separates them.

A label is stated if `=` or `:` follows it, or if it is an MQTT topic. Any other is implied, and the
line may as well be a device's chatter, such as "Reconnecting 3".
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from agent.console.quantities import (
    INNER_SPACE,
    NUMBER,
    QUANTITY,
    SPACED,
    UNIT,
    compiled,
    is_unit,
    with_point,
)

_NAME = r"[^\W\d][\w./-]*"
# As a meter's 1-0:1.7.0, or a probe's 28-00000a1b2c.
_CODE = r"\d[\w.:*-]*(?<=\w)"
_TOPIC = r"[^\s/=,;]*/[^\s=,;]*"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:?\d\d| UTC)?"
_STAMP = rf"\[?(?:\d{{4}}[-/]\d\d[-/]\d\d(?:[T ,;\t]{_CLOCK})?|{_CLOCK})\]?"
# A time differs from line to line, so no part of one is a label.
_TIME = (
    r"(?<![\d:-])\d\d?:\d\d|^\W?\d{1,4}[-/.]\w{1,3}[-/.]\d\d\d?\d?(?![\w.])|\d{8}[T_-]\d{4}"
    r"|^(?:\d+(?:\.\d+)?(?:d|h|m|min|s|sec|[mµun]s))+$"
    r"|^(?:[AaPp][Mm]|UTC|GMT|[CEW]ES?T|[A-Z][SD]T)\W?$"
)
# A sign, a point, a comparison or a slash would change what the number means. A second comma
# would stand for an empty cell.
_MARK = r"(?:[-=]>|[^\w\s\"'+−.<>≤≥#%/-])"
_BRACKETED_UNIT = rf"\s?[(\[](?P<unit>{UNIT})[)\]]"
_SEPARATOR = rf"(?=\W)[\"']?\s*+(?:{_MARK}\s*+)?[(\[]?[\"']?"
_CONTENT = (
    rf"(?:{SPACED}|[^\s,;|\"]|,(?=\d))(?:[^\s,;|\"]|,(?=\d))*"
    rf"(?:(?<=\d)(?: |{INNER_SPACE})(?:{UNIT})(?![\w/]|\s*[=:]))?"
)
_STATED = rf"(?<![\w./:-])({_NAME})\"?\s*[=:](?!>)\s*\"?({_CONTENT})"
# As in "Sensor 1: 21.5", or "[1]: 230" for a register.
_CHANNEL = rf"{_NAME} \d{{1,5}}|\[\d{{1,5}}\]"
_NUMBERED = rf"(?<!\S)({_CHANNEL})(?::\s+|\s*=\s*)({_CONTENT})"
# Such a word tells how a line is to be logged, and not what it measures.
_LEVEL = r"(?i:trace|debug|info|notice|warn|warning|error|critical|alarm|alert|ok)"
_WORD = rf"(?>[^\W\d][\w./#-]*|{_CODE})"
_IMPLIED = (
    rf"(?<![\w./:*°#-])(?P<label>{_WORD})(?:{_BRACKETED_UNIT})?(?P<separator>{_SEPARATOR})"
    rf"(?={NUMBER})(?=(?P<content>{_CONTENT}))"
)
_LONGEST_QUALIFIER = 60
_QUALIFIER = r"(?:^|(?<=[\s,;|]))(?:[^\W\d]\w* )+$"
_LAST_CHANNEL = rf"(?<!\S)({_CHANNEL}):$"
_UNDER_TOPIC = rf"(?:^|\s)({_TOPIC})\s+(\S.*)"
_AFTER_STAMP = rf"(?:{_STAMP}(?: *[,;\t] *| +))?"
_LONE = (
    rf"{_AFTER_STAMP}(?:(?P<topic>{_TOPIC})\s+|(?P<label>{_NAME})\s*[=:]\s*)?"
    rf"(?P<reading>{QUANTITY})"
)
_LONE_IMPLIED = rf"{_AFTER_STAMP}{_IMPLIED}(?:{QUANTITY})[)\]']?"
# A source repeats its few words in every line.
_WORDS_KEPT = 256


class Labelled(NamedTuple):
    label: str
    content: str
    is_implied: bool = False
    # The words that stand before the label, as "Battery" does before "Voltage".
    qualifier: str = ""


def labelled_numbers(text: str, only: frozenset[str] | None = None) -> list[Labelled]:
    """With `only`, numbers under any other label are left out."""
    found = [
        Labelled(match[1], match[2], False, _qualifier(match))
        for pattern in (_STATED, _NUMBERED)
        for match in compiled(pattern).finditer(text)
        if only is None or match[1] in only
    ]
    topic = "/" in text and compiled(_UNDER_TOPIC).search(text)
    if topic and (only is None or topic[1] in only):
        found.append(Labelled(topic[1], topic[2]))
    stated = {own.label for own in found}
    if only is not None and only <= stated:
        return found
    return found + [own for own in _implied(text, only) if own.label not in stated]


def lone_reading(text: str) -> Labelled | None:
    """The reading of a line that is nothing but one, with a time, a label or a unit."""
    text = text.replace('"', "").strip()
    if found := compiled(_LONE).fullmatch(text):
        return Labelled(found["topic"] or found["label"] or "", found["reading"])
    found = compiled(_LONE_IMPLIED).fullmatch(text)
    return _pair(found) if found and _is_label(found["label"]) and _is_whole(found) else None


def label_before(cells: Sequence[str], column: int) -> str:
    """The label of the number in this column, from 0: the words that stand right before it."""
    last_two = " ".join(cells[max(column - 2, 0) : column])
    if numbered := compiled(_LAST_CHANNEL).search(last_two):
        return numbered[1]
    words: list[str] = []
    for cell in reversed(cells[:column]):
        if not (word := _label_word(cell)):
            break
        words.append(word)
    return " ".join(reversed(words))


@lru_cache(_WORDS_KEPT)
def _label_word(cell: str) -> str:
    """The cell as a part of a label, or nothing if it can be none."""
    word = cell.strip(":=[]\"'")
    holds_a_reading = re.search(r"=|[^\W\d]:\s*[-+−.\d]", word)
    return "" if holds_a_reading or not _is_label(word) or re.fullmatch(_LEVEL, word) else word


def _qualifier(label: re.Match[str]) -> str:
    """Only words that single spaces join to the label, and no unit of the number before."""
    before = label.string[max(label.start() - _LONGEST_QUALIFIER, 0) : label.start()]
    found = compiled(_QUALIFIER).search(before)
    if not found:
        return ""
    words, earlier = found[0].split(), before[: found.start()].rstrip()[-1:]
    is_a_value = earlier in (":", "=")
    if is_a_value or (earlier.isdigit() and is_unit(words[0])):
        del words[0]
    return label_before(words, len(words))


def _implied(text: str, only: frozenset[str] | None) -> Iterator[Labelled]:
    # In "I 1.5 V 230" a number follows every label, and in "12 W 230 V" a unit every number.
    has_units_last = not text.rstrip()[-1:].isdigit()
    for found in compiled(_IMPLIED).finditer(text):
        label, start = found["label"], found.start()
        if only is not None and label not in only:
            continue
        follows_number = text[max(start - 3, 0) : start].rstrip(" ,;\t")[-1:].isdigit()
        is_a_unit = has_units_last and follows_number and is_unit(label)
        # In "T[1] 21.5", the first number only says which T it is.
        has_an_index = compiled(rf"\d+[)\]]\W*{NUMBER}").match(text, found.start("content"))
        if _is_label(label) and _is_whole(found) and not is_a_unit and not has_an_index:
            yield _pair(found)


def _is_whole(found: re.Match[str]) -> bool:
    """A bracket that stays open shows a line that was cut short."""
    rest = found.string[found.start("content") :]
    return all(end in rest for start, end in ("()", "[]") if start in found["separator"])


def _pair(found: re.Match[str]) -> Labelled:
    content, separator = found["content"], found["separator"]
    if re.fullmatch(r"[^()\[\]']*[)\]']", content):
        content = content[:-1]
    if "," in separator and "." in (first := content.partition(",")[0]):
        content = first  # it has its decimal point, so the comma begins another cell
    if ";" in separator or "\t" in separator:
        content = with_point(content)
    if found["unit"] and re.fullmatch(NUMBER, content):
        content = f"{content} {found['unit']}"
    return Labelled(found["label"], content, True, _qualifier(found))


@lru_cache(_WORDS_KEPT)
def _is_label(word: str) -> bool:
    """A number is none, even with a unit that is unknown here."""
    is_number = re.fullmatch(rf"{QUANTITY}|[-+−#]?\d[\d,' ]*+(?:\.\d*+)?\s?\D{{0,5}}", word)
    return any(map(str.isalnum, word)) and not is_number and not re.search(_TIME, word)

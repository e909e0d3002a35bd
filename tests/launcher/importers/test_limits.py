"""A file past a limit is refused from a count, before its links are read one by one."""

import logging
from threading import Event

import pytest

from agent import InputError
from agent.errors import log
from launcher.importers import draft
from launcher.importers.graphs import attributes, dot, links, matrix, positions
from launcher.importers.progress import progress
from tests.helpers import PATIENCE

PAIRS = [(i, j) for i in range(60) for j in range(60) if i != j]
CHAIN = [(i, i + 1) for i in range(4200)]


def each(row, pairs):
    return "".join(row % pair for pair in pairs)


@pytest.fixture
def few_links(monkeypatch):
    for module in (dot, draft, attributes, links, matrix, positions):
        monkeypatch.setattr(module, "MOST_LINKS", 3000)


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        ("1 2\n" * 3_000_001, {}, "3,000,000 rows"),
        (each("%d,%d\n", CHAIN), {}, "4,096 agents"),
        (each("%d %d\n", PAIRS), {}, "3,000 links"),
        (each('# a comment\n"x,%d", "x,%d"\n', PAIRS), {}, "3,000 links"),
        ("bus0\t\tbus1\n" + each("%d\t\t%d\n", PAIRS[:2400]), {}, "3,000 links"),
        (("1," * 59 + "1\n") * 60, {}, "3,000 links"),
        (each("%d.5 %d\n", PAIRS[:100]), {"range": 99}, "lower --range"),
        ("<graphml>" + each('<edge source="%d" target="%d"/>', PAIRS), {}, "3,000 links"),
        ("graph [" + each("edge [ source %d target %d ]", PAIRS), {}, "3,000 links"),
        ('{"links": [' + each('{"source": %d, "target": %d},', PAIRS), {}, "3,000 links"),
        ("graph {" + each("%d -- %d;", CHAIN), {}, "4,096 agents"),
        ("graph {" + "--".join([f"{{{each('a%d_%d ', PAIRS[:50])}}}"] * 2), {}, "3,000 links"),
        ("mpc.bus = [" + "1 1 1;" * 102_401 + "];", {}, "102,400 rows"),
        ("[" + "[1,2]," * 102_401 + "]", {}, "102,400 rows"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_no_link_is_read_from_a_file_past_a_limit(
    imported, few_links, monkeypatch, content, choices, message
):
    monkeypatch.delattr(draft.Draft, "add_link")
    with pytest.raises(InputError, match=message):
        imported(content, **choices)


def test_repeated_rows_count_once(imported, few_links):
    assert len(imported(each("%d %d\n", PAIRS[:3000]) * 2, largest_component=True).values) == 51


def test_long_work_says_what_it_is_doing(caplog):
    told = Event()

    def notice(record):
        if "writing" in record.getMessage():
            told.set()
        return True

    with caplog.at_level(logging.INFO, log.name), progress("reading", pause=0.01) as stage:
        caplog.handler.addFilter(notice)
        stage("writing")
        assert told.wait(PATIENCE)
    caplog.handler.removeFilter(notice)
    assert "still writing, after" in caplog.text

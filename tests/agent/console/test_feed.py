import signal
from contextlib import suppress

import pytest

from agent.console.feed import Feed, Text, split_lines
from agent.console.lines import LineReader, Shape
from agent.problems import PROBLEMS
from agent.values import reading


@pytest.fixture
def taken(write, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)

    async def inputs_of(data, *fields):
        inputs = []
        with write(data, "input").open("rb") as file, suppress(EOFError):
            feed = Feed(file.fileno(), LineReader(Shape(PROBLEMS["average"]), fields))
            while True:
                inputs.append(await feed.next(reading))
        return inputs

    return inputs_of


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("size", [1, 3, 100])
def test_lines_are_the_same_however_they_end_and_arrive(ending, encoding, size):
    data = ending.join(["21.5 °C", "", "22", "2"]).encode(encoding)
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    lines = [line for batch in split_lines(chunks) for line in batch]
    assert lines == [Text("21.5 °C"), Text(""), Text("22"), Text("2", ended=False)]


def test_a_carriage_return_ends_a_line_without_waiting_for_more():
    assert next(split_lines(iter([b"21.5\r"]))) == [Text("21.5")]


async def test_a_torn_last_line_is_skipped(taken, caplog):
    assert await taken(b"230.0\r\n23") == [230]
    assert "line 2 skipped: '23' has no line ending" in caplog.text


async def test_a_last_line_of_json_shows_that_it_is_whole(taken):
    assert await taken(b'1\n{"t": 23}') == [1, 23]
    assert await taken(b'1\n{"t": 23') == [1]


async def test_a_lone_line_without_an_ending_is_taken_with_a_warning(taken, caplog):
    assert await taken(b"21.5") == [21.5]
    assert "no line ending" in caplog.text


async def test_the_end_of_a_long_line_is_no_line_of_its_own(taken):
    assert await taken(b"x" * 100_000 + b" 5\n6\n") == [6]


async def test_neither_other_devices_nor_bad_lines_flood_the_log(taken, caplog):
    assert await taken(b'{"h": 40}\n{"t": 21}\n' * 500, "t") == [21] * 500
    assert len(caplog.messages) == 1
    assert await taken(b"nan\n" * 500) == []
    assert len(caplog.messages) == 12

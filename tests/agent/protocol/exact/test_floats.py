"""Long sums against `fractions`, with and without NumPy, along trees of any shape."""

import random
import struct
import sys
from fractions import Fraction
from math import ldexp, ulp

import numpy as np
import pytest

from agent.protocol.exact.floats import Floats, Operation
from agent.protocol.exact.vectors import PlainVectors, pack_floats
from agent.runtime.calls.numpy_vectors import NumpyVectors

PLAIN, NUMPY = PlainVectors(), NumpyVectors(np)


def usual(draw, agents):
    return [draw.gauss(0, 1) for _ in range(agents)]


def of_any_size(draw, agents):
    return [ldexp(draw.uniform(-1, 1), draw.randint(-1074, 1018)) for _ in range(agents)]


def subnormal(draw, agents):
    return [
        draw.randint(-(2**bits), 2**bits) * 5e-324 for bits in draw.choices([1, 3, 53], k=agents)
    ]


def cancelling(draw, agents):
    large = draw.choice([usual, of_any_size])(draw, (agents - 1) // 2)
    small = [ldexp(draw.random(), draw.choice([-60, -200, -1060]))] * (agents - 2 * len(large))
    return large + [-number for number in large] + small


def near_a_tie(draw, agents):
    """The average, or else the sum, lies on a tie or very close beside one."""
    point = ldexp(
        draw.choice([1, 2 - 2**-52, 1 + draw.random()]), draw.choice([0, 900, -890, -1020])
    )
    tie = Fraction(point) + Fraction(ulp(point)) * draw.choice([2, -2, -1]) / 4
    nudge = Fraction(ulp(point)) * draw.choice([0, 1, -1]) / 2 ** draw.randint(2, 120)
    rest, column = (tie + nudge) * draw.choice([1, -1, agents, -agents]), []
    for _ in range(agents):
        column.append(float(rest))
        rest -= Fraction(column[-1])
    return column


def at_the_edge(draw, agents):
    edge = [sys.float_info.max, -sys.float_info.max] * ((agents - 1) // 2)
    return edge + [draw.choice([0.0, -0.0, 2.0**960, -(2.0**961)])] * (agents - len(edge))


def total(rows, operation, draw, backends):
    """Each subtotal travels as bytes, to an agent that may have other arithmetic."""
    tree = [Floats.of(b"x", operation, pack_floats(row), {}, draw.choice(backends)) for row in rows]
    while len(tree) > 1:
        child, parent = tree.pop(draw.randrange(len(tree))), draw.randrange(len(tree))
        tree[parent] = tree[parent].combined(Floats.from_bytes(child.to_bytes(), PLAIN))
    return tree[0]


EXACT = {
    Operation.SUM: sum,
    Operation.AVERAGE: lambda column: sum(column) / len(column),
    Operation.MINIMUM: min,
    Operation.MAXIMUM: max,
}


@pytest.mark.parametrize(
    "backends", [[PLAIN], [NUMPY], [PLAIN, NUMPY]], ids=["plain", "numpy", "both"]
)
@pytest.mark.parametrize(
    "kind", [usual, of_any_size, subnormal, cancelling, near_a_tie, at_the_edge]
)
def test_each_entry_is_exact_and_rounded_once(kind, backends):
    draw = random.Random(kind.__name__)
    for agents in (1, 2, 3, 4, 5, 7, 12):
        columns = [draw.sample(kind(draw, agents), agents) for _ in range(150)]
        for operation, exact in EXACT.items():
            with np.errstate(all="raise"):
                answer = total(zip(*columns, strict=True), operation, draw, backends).rounded(
                    agents
                )
            right = [float(exact([Fraction(x) for x in column])) for column in columns]
            assert answer.layers == (struct.pack("<150d", *right),) and not answer.rests


def test_usual_numbers_take_16_bytes_on_the_way_up_and_8_on_the_way_down():
    draw = random.Random(0)
    subtotal = total([usual(draw, 1000) for _ in range(20)], Operation.AVERAGE, draw, [NUMPY])
    assert 16_000 < len(subtotal.to_bytes()) < 16_020
    assert 8_000 < len(subtotal.rounded(20).to_bytes()) < 8_020


def test_a_sum_beyond_floats_is_marked_and_its_average_is_not():
    draw, rows = random.Random(0), [[1.0, 1.5e308]] * 2
    assert list(total(rows, Operation.SUM, draw, [NUMPY]).rounded(2).rests) == [1]
    assert total(rows, Operation.AVERAGE, draw, [NUMPY]).rounded(2).layers == (
        pack_floats(rows[0]),
    )


@pytest.mark.parametrize("vectors", [PLAIN, NUMPY], ids=["plain", "numpy"])
def test_damaged_bytes_are_refused_or_do_no_harm(vectors):
    draw = random.Random(0)
    own = total([[1e308, 0.1, 3.0], [1.0, 1e-300, 1e9]], Operation.AVERAGE, draw, [vectors])
    refused = 0
    for _ in range(2000):
        data = bytearray(own.to_bytes())
        at = draw.randrange(len(data))
        data[at : at + draw.choice([2, 2, 99])] = draw.choice([b"\xff\x7f", b"\xf0\x7f", b"\0\1"])
        try:
            other = Floats.from_bytes(bytes(data), vectors)
        except ValueError:
            refused += 1
            continue
        if isinstance(both := own.combined(other), Floats):
            assert both.rounded(3).to_bytes()
    assert 0 < refused < 2000

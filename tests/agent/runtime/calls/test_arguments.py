"""What a call takes, and what it gives back."""

import struct
import sys
from collections.abc import Mapping
from fractions import Fraction
from math import fsum

import numpy as np
import pytest

from agent import Agent, InputError
from tests.agent.runtime.calls.groups import network, run
from tests.helpers import run as run_command


class Tensor:
    """It offers what PyTorch's tensors and pandas' series do."""

    def __init__(self, numbers, fault=None):
        self._numbers, self._fault = numbers, fault

    def __array__(self, dtype=None, copy=None):
        if self._fault:
            raise self._fault
        return np.array(self._numbers, np.float32)


class Broken(Mapping):
    def __iter__(self):
        return iter("a")

    def __len__(self):
        return 1

    def __getitem__(self, key):
        raise OSError("the sensor is gone")


async def test_answers_keep_the_arguments_shape_and_kind():
    async def program(peers):
        k = peers.id
        entries = [("b", k), ("a", [k, (0.5, np.float32(k))])]
        return [
            await peers.average(k),
            await peers.sum(dict(entries[:: 1 if k > 1 else -1])),
            await peers.minimum([k, -k]),
            await peers.maximum([]),
            await peers.maximum(np.arange(6).reshape(2, 3).T * k),
            await peers.sum(np.array(k)),
            (peers.size, peers.absent),
        ]  # fmt: skip

    for *plain, matrix, scalar, members in await run(program):
        assert plain == [2, {"a": [6, (1.5, 6)], "b": 6}, [1, -3], []]
        assert matrix.tolist() == [[0, 9], [3, 12], [6, 15]]
        assert (scalar.shape, scalar, members) == ((), 6, (3, ()))


async def test_4096_numbers_of_any_size_are_exact_and_the_same_bits_everywhere():
    draw = np.random.default_rng(0)
    rows = draw.normal(size=(3, 4096)) * 10.0 ** draw.integers(-320, 300, (3, 4096))
    rows[:, 0] = 1e308, 5e-324, -1e308
    exact = [float(sum(map(Fraction, column))) for column in rows.T]
    for answer in await run(lambda peers: peers.sum(rows[peers.id - 1])):
        assert answer.tobytes() == struct.pack("4096d", *exact)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (float("nan"), "holds nan"),
        (np.array([np.inf]), "holds inf"),
        (np.zeros(65537), "up to 65,536 numbers"),
        ([0] * 65537, "up to 65,536 numbers"),
        ("1", "is no number"),
        (np.array([1j]), "is no number"),
        (np.ma.masked_invalid([np.nan]), "is no number"),
        (10**400, "too large"),
        (np.timedelta64(3, "s"), "is no number"),
        (np.array([3], "m8[ns]"), "is no number"),
        (np.datetime64("2020-01-01"), "is no number"),
        (np.array([None]), "is no number"),
        ([0.5] * 99 + [float("-inf")], "holds -inf"),
        (np.longdouble("1e4000") if np.finfo(np.longdouble).maxexp > 1024 else np.inf, "holds inf"),
        (Fraction(10**400), "cannot be read .OverflowError"),
        (Tensor([1], RuntimeError("use tensor.detach()")), "use tensor.detach"),
        (Broken(), "the sensor is gone"),
        ({1.5: 0}, "keys must be text or integers"),
    ],
    ids=range(18),
)
async def test_a_bad_argument_fails_that_call_everywhere_and_the_next_still_matches(bad, message):
    async def program(peers):
        with pytest.raises(InputError, match=message if peers.id == 1 else "was refused"):
            await peers.sum(bad if peers.id == 1 else 0)
        return await peers.sum(peers.id)

    assert await run(program, network(2)) == [3, 3]


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        (lambda peers: peers.sum([1, 2]), "sum of a list of 2"),
        (lambda peers: peers.average([1, 2, 3]), "a list of 3"),
        (lambda peers: peers.average(np.ones(2)), "an array of shape (2,)"),
        (lambda peers: peers.average(np.ones(99)), "an array of shape (99,)"),
    ],
)
async def test_calls_that_differ_give_all_an_error_and_none_a_number(odd, words):
    for error in await run(lambda peers: odd(peers) if peers.id == 2 else peers.average([1, 2])):
        assert isinstance(error, InputError)
        assert "average of a list of 2" in str(error) and words in str(error)


@pytest.mark.parametrize("huge", [1e308, [1.0] * 99 + [1e308]], ids=["short", "long"])
async def test_a_sum_beyond_floats_is_an_error(huge):
    assert all("too large" in str(error) for error in await run(lambda peers: peers.sum(huge)))


async def test_booleans_tensors_and_numpys_keys_are_taken():
    async def program(peers):
        k = peers.id
        keys = ("a", 7) if k == 1 else (np.str_("a"), np.int64(7))
        return [
            await peers.sum(k > 1),
            await peers.maximum([np.bool_(k == 2), False]),
            await peers.sum(dict.fromkeys(keys, k)),
            (await peers.average(np.arange(4) < k)).tolist(),
            (await peers.sum(Tensor([[k, 0.5]]) if k > 1 else np.array([[1, 0.5]]))).tolist(),
        ]

    right = [2, [1, 0], {"a": 6, 7: 6}, [1, 2 / 3, 1 / 3, 0], [[6, 1.5]]]
    assert await run(program) == [right] * 3


@pytest.mark.parametrize("length", [2, 100])
async def test_integers_that_no_float_holds_are_added_exactly(length):
    terms = [2**63 + 1, -(2**63), 2**53 + 1]

    async def program(peers):
        own = terms[peers.id - 1]
        array = np.array([0] * (length - 1) + [own], "uint64" if own > 0 else "int64")
        both = {"array": array, "list": array.tolist()}
        answers = await peers.sum(both), await peers.average(both), await peers.minimum(both)
        return [(answer["array"][-1], answer["list"][-1]) for answer in answers]

    right = [float(2**53 + 2), (2**53 + 2) / 3, -(2.0**63)]
    assert await run(program) == [[(number, number) for number in right]] * 3


@pytest.mark.parametrize(
    "settings", [{}, {"two_way": True, "timing": "adaptive"}], ids=["one-way", "two-way"]
)
async def test_the_longest_call_gets_through_loss(settings):
    rows = np.random.default_rng(1).normal(size=(3, 256, 256))
    right = np.array([fsum(column) for column in rows.reshape(3, -1).T.tolist()]).reshape(256, 256)
    config = network(drop=0.1, **settings)
    for answer in await run(lambda peers: peers.sum(rows[peers.id - 1]), config):
        assert answer.tobytes() == right.tobytes() and answer.flags.writeable


def test_long_lists_need_no_numpy(write):
    program = """
import sys
from agent import Collective

with Collective() as peers:
    mean = peers.average([peers.id + k / 2 for k in range(5000)])
assert mean == [1.5 + k / 2 for k in range(5000)]
assert "numpy" not in sys.modules
"""
    config = write({"agents": [{"id": 1}, {"id": 2}], "links": "all"})
    run_command("launcher", "exec", config, "--", sys.executable, "-c", program)


@pytest.mark.parametrize("value", [[1, 2, 3], (1, 2), np.ones(3)], ids=["list", "tuple", "array"])
def test_an_agent_that_is_given_a_list_points_to_names_and_to_collective(value):
    with pytest.raises(InputError, match=r'name them as in {"x": 1.*use Collective'):
        Agent(network(), 1, value=value)

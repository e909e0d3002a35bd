"""Programs on 0.2.0 and on today's code make collective calls together."""

from fractions import Fraction

import pytest

from tests.helpers import PATIENCE, on_free_ports
from tests.released.networks import network, variables_for
from tests.released.program import LEAVER, long_list
from tests.truth import mean

IDS = [1, 2, 3, 4]
# No test waits this long, so only a notice can tell that a program has left.
NEVER = 5 * PATIENCE


@pytest.mark.parametrize(
    ("two_way", "old_agents", "key"),
    [(False, (1, 4), ""), (True, (2, 3), "secret")],
    ids=["one-way, old leaver", "two-way, new leaver"],
)
@pytest.mark.parametrize("members", [{}, {"absent_after": NEVER}], ids=["all needed", "members"])
def test_all_get_the_exact_answers_and_learn_that_one_has_left(
    members, two_way, old_agents, key, variables_of, processes, write
):
    release = variables_of("0.2.0")
    data = network([{} for _ in IDS], two_way=two_way, timeout=NEVER, **members)
    config = write(on_free_ports(data))
    programs = {
        id: processes.start(
            "tests.released.program",
            CONSENSUS_CONFIG=str(config),
            CONSENSUS_ID=str(id),
            **variables_for(id in old_agents, release, key),
        )
        for id in IDS
    }
    columns = zip(*map(long_list, IDS), strict=True)
    sums = [float(sum(map(Fraction, column))) for column in columns]
    for id, program in programs.items():
        answers = program.finish()
        assert answers["average"] == float(mean(other / 10 for other in IDS))
        assert answers["sum"] == sums
        assert answers["minimum"] == {"up": 1, "down": -4}
        assert answers["maximum"] == [4, -1]
        assert answers["size"] == 4
        assert "up to 4,096 numbers" in answers["too long"]
        # A `Collective` has no count of rejected datagrams, but it warns of the first.
        assert "ignored" not in program.errors
        if id == LEAVER:
            continue
        if members:
            assert answers["afterwards"] == {"sum": 1 + 2 + 3, "size": 3, "absent": [LEAVER]}
        else:
            assert f"agent {LEAVER} has left" in answers["afterwards"]

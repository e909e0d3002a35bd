import numpy as np
import pytest

from agent import Agent, InputError, load_config
from launcher import analyze, launch, simulate
from tests.helpers import PAPER5


@pytest.mark.parametrize("call", [launch, simulate, analyze, lambda path: Agent(path, 1)])
def test_a_path_in_place_of_a_config_is_explained(call):
    with pytest.raises(InputError, match="get one from load_config"):
        call(str(PAPER5))


def test_numpys_integers_count_as_seeds_and_rounds():
    outcome = simulate(load_config(PAPER5, seed=np.int64(3)), rounds=np.int64(5))
    assert outcome == simulate(load_config(PAPER5, seed=3), rounds=5)

"""A short turn of `make endurance`, and faults that its checks must catch."""

import sys

import pytest

from tests.agent.network.targets import Target
from tests.faults.churn import Churn, check
from tests.faults.endurance import errors_before_and_after
from tests.faults.real_loss import Stamps, assert_lost
from tests.faults.usage import Usage, assert_flat
from tests.helpers import paper5


def test_changing_inputs_cost_no_exactness():
    before, after = errors_before_and_after(5000)
    assert after <= before < 1e-14


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_every_line_is_true_while_agents_end_and_return(tmp_path):
    with Churn(tmp_path, "tree", seed=0) as churn:
        churn.run(seconds=0)
    assert churn.endings and len(churn.views) > 1


@pytest.mark.parametrize("fault", [{"absent": []}, {"absent": [4]}, {"id": 5}, {"upper": 300}])
def test_a_line_that_misstates_its_members_or_its_precision_is_caught(fault):
    bounds = dict.fromkeys(["estimate", "lower", "upper"], 1111 / 4)
    line = {"id": 1, "status": "certified", "absent": [5], **bounds}
    check(line, 1e-6)
    with pytest.raises(AssertionError):
        check(line | fault, 1e-6)


@pytest.mark.parametrize("last", [Usage(9000, 43_100, 13), Usage(9000, 42_000, 14)])
def test_a_leak_is_caught_and_warming_up_is_none(last):
    usages = [Usage(100, 40_000, 13), Usage(2000, 42_000, 13), Usage(4000, 42_100, 13)]
    assert_flat(usages)
    with pytest.raises(AssertionError):
        assert_flat([*usages, last])


@pytest.mark.parametrize("lost", [0, 500, 2000])
def test_a_filter_that_drops_another_share_is_caught(lost):
    assert_lost(0.1, 10_000, 1050)
    with pytest.raises(AssertionError):
        assert_lost(0.1, 10_000, lost)


@pytest.mark.parametrize("kind", ["iteration", "tree"])
def test_fixed_timing_and_a_fallback_to_it_are_caught(kind):
    stamps = Stamps(paper5())
    adaptive, fixed = Target(f"adaptive {kind}", 1).heard[0], Target(kind, 1).heard[0]
    stamps.check(adaptive)
    for packet in (fixed, adaptive._replace(stamp=adaptive.stamp._replace(fixed_for=4))):
        with pytest.raises(AssertionError):
            stamps.check(packet)

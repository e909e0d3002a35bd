"""What it means for today's JSON to keep a release's."""

from math import isclose


def assert_keeps(now, then, slack=0, place=""):
    """`now` is `then`, but its objects may have more fields, and a reason may be reworded."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key in then:
            assert_keeps(now[key], then[key], slack, f"{place}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_keeps(*pair, slack, f"{place}[{position}]")
    elif isinstance(then, float):
        assert isclose(now, then, rel_tol=slack), f"{place}: {now} was {then}"
    elif isinstance(then, str) and place.endswith(".reason"):
        assert now, place
    else:
        assert now == then, f"{place}: {now!r} was {then!r}"

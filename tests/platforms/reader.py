"""The network that the platforms run, and its results as a log shows them."""

import re

# The docs call the first of these agents by its name.
VALUES = {"north": 10, "east": 20, "south": 30, "west": 40, "hill": 50}
RESULT = re.compile(r"certified:? (?:average )?([\d.]+)(.*)")


def shows_average(log, values):
    """Whether the log's latest result counts exactly these values."""
    lines = re.findall(r"(?:certified|tracking|timeout|failed).*", log)
    found = lines and RESULT.match(lines[-1])
    return bool(found) and abs(float(found[1]) - sum(values) / len(values)) < 1e-6

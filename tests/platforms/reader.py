"""What a deployment's reader does: type the docs' commands, and read the results in a log."""

import re

from tests.manual import blocks, text_of

# The docs call the first of these agents by its name.
VALUES = {"north": 10, "east": 20, "south": 30, "west": 40, "hill": 50}
RESULT = re.compile(r"certified:? (?:average )?([\d.]+)(.*)")


def script_with(page, *words):
    """The page's one block of commands that has all these words."""
    scripts = blocks(text_of(page), "sh")
    (script,) = [script for script in scripts if all(word in script for word in words)]
    return script


def shows_average(log, values):
    """Whether the log's latest result counts exactly these values."""
    lines = re.findall(r"(?:certified|tracking|timeout|failed).*", log)
    found = lines and RESULT.match(lines[-1])
    return bool(found) and abs(float(found[1]) - sum(values) / len(values)) < 1e-6

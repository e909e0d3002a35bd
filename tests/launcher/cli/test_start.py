import subprocess
import sys

from tests.helpers import PAPER5, PATIENCE, environment, run

LISTING = """
import atexit, sys
from launcher.__main__ import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


def loaded_by(*arguments):
    done = subprocess.run(
        [sys.executable, "-c", LISTING, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE,
        env=environment(),
        check=True,
    )
    return set(done.stderr.split())


def test_check_loads_no_other_command():
    modules = loaded_by("check", PAPER5)
    commands = {name for name in modules if name.startswith("launcher.cli.")}
    assert commands == {"launcher.cli.check", "launcher.cli.options"}
    assert not modules & {"launcher.api", "launcher.importers", "launcher.outcome", "asyncio"}


def test_the_help_lists_commands_that_were_not_loaded_before():
    commands = run("launcher", "--help").stdout.partition("Commands:")[2]
    assert {"run", "exec", "import", "gather", "schema"} <= set(commands.split())

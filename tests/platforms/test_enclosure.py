"""An enclosure keeps the other Pythons off this machine's network, and leaves nothing running."""

import json
import subprocess

from tests.helpers import PATIENCE
from tests.platforms.enclosure import enclosure


def test_its_only_interface_is_loopback():
    with enclosure() as inside:
        interfaces = json.loads(inside.output_of("ip", "-json", "link", "show", "up"))
    assert [interface["ifname"] for interface in interfaces] == ["lo"]


def test_a_daemon_ends_with_it():
    daemon = ["setsid", "--fork", "sh", "-c", f"echo started; sleep {2 * PATIENCE}"]
    with enclosure() as inside:
        starter = subprocess.Popen([*inside.prefix, *daemon], stdout=subprocess.PIPE)
        assert starter.stdout.readline() == b"started\n"
    # The pipe stays open for as long as the daemon lives.
    assert starter.communicate(timeout=PATIENCE) == (b"", None)

"""Python imports this as it starts, so each process of a test records what it really runs on."""

import json
import os
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path


def record():
    facts = {
        "system": sys.platform,
        # On Windows, `platform.machine()` makes a WMI query, which can crash wine.
        "machine": sysconfig.get_platform().rpartition("-")[2],
        "source": find_spec("agent").origin,
    }
    Path(os.environ["WITNESS_FOLDER"], str(os.getpid())).write_text(json.dumps(facts))


record()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=record)

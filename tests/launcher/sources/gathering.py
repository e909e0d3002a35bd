import asyncio

from launcher.monitor.once import Run
from launcher.sources.remote import RemoteSource


def gathered(config):
    """What `launcher gather` does, beside the agents of a test's own loop."""
    return asyncio.to_thread(Run(RemoteSource(config, None, following=False), None).outcome)

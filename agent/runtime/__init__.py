"""The asyncio shell around the protocol, the Python API and diagnosis."""

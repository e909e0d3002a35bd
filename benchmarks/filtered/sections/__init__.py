"""A file for each section of `python -m benchmarks` that needs the packet filter."""

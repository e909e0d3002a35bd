"""Measurements behind a real packet filter, in a network namespace that has no uplink."""

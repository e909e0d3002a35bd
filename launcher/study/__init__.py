"""Studying a network without running it: the simulator, the moment analysis and plots."""

"""Studying a network without running it: the simulator, the moments and predictions."""

"""Readers of power cases and of tables of generators."""

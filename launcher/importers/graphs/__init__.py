"""A reader for each format of topologies."""

"""Files that run a config with one container an agent."""

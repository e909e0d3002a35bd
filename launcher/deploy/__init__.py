"""Files that run a config with one container or service an agent.

Each target offers `files(config, ..., following)`, `next_step(following)` and
`config_copy(folder)`, which finds the config of an earlier export.
"""

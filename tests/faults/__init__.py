"""A deterministic fault simulator for the production protocol and codec.

`scenario` draws a network and its faults from one seed, `world` plays them under a virtual clock,
and `oracle` judges what the agents do. Replay a seed with `python -m tests.faults.soak --seed N`.
"""

"""A user's program, run once for each agent on this machine.

`execution` starts the programs and judges their ends, and `watch` waits for those. `family` sees
that none outlives the launcher, and `output` passes on what they print.
"""

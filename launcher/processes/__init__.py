"""One OS process an agent, on this machine.

A `fleet` runs in the launcher and starts a `worker`. Where the platform can fork, one worker
loads the code and forks every agent. Elsewhere each agent is a worker of its own. All of them
watch their standard input, and exit when it closes, however that happens. `programs` runs a
user's own program in the agents' place.
"""

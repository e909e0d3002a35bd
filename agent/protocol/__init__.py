"""The protocol, free of sockets, clocks and randomness.

From the bottom up: `mass` (exact numbers), `iteration` (the paper), `certificate` (when to
stop), `consensus` (restarts and changing inputs), `rounds` (synchrony), `node` (one agent's life).
"""

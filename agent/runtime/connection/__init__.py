"""How an agent that starts on its own gets on the network, and stays on it while that changes.

`wiring` reads what the user has said, and `keeper` looks after the rest once a second:

listener   opens the sockets again after a new address or interface
discovery  announces this agent's address, and learns the others'
detours    sends from a fresh port to neighbours that do not hear
rebuffs    answers strangers, so that they can tell what is wrong with them
"""

"""From the agents' results to the network's."""

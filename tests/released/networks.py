"""The links of the mixed networks, and the variables that set each process's version."""

# Agents 1 to 3 form a one-way ring, which stays whole without the agents 4 and 5.
LINKS = [[1, 2], [2, 3], [3, 1], [1, 4], [4, 2], [2, 5], [5, 3]]


def network(inputs, **settings):
    """Agents 1, 2, ... with no injected loss and no `round_timeout`, as most users run them."""
    agents = [
        {"id": id, **(own if isinstance(own, dict) else {"value": own})}
        for id, own in enumerate(inputs, 1)
    ]
    links = [link for link in LINKS if max(link) <= len(agents)]
    return {"agents": agents, "links": links, **settings}


def variables_for(is_old, release_variables, key=""):
    return {"CONSENSUS_KEY": key} | (release_variables if is_old else {})

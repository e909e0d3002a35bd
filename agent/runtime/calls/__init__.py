"""`Collective`, and the agent that serves its calls."""

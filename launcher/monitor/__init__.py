"""Watching a network that follows its inputs, and acting on it.

`actions` and `scenario` say what can be done to launched agents. A `session` feeds the lines of
launched or gathered agents to a `board`, from which the terminal, the log and the page are drawn.
"""

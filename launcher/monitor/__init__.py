"""The readers of a source's events.

`once` reads until a run has its outcome. `following` feeds a `board` for as long as it is open,
and the terminal, the log and the page are drawn from that.
"""

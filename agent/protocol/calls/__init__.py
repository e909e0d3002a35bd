"""A program's collective calls.

A `chain` is the calls of fixed first members. The `program` gives its calls to a `succession` of
chains, so that agents can come back: they knock at a `door`, and `admission` lets them in.
`summands` are what the calls add up, and `exchanges` are the calls that hide no loss.
`requests` names what a program can ask for.
"""

"""The protocol, free of sockets, clocks and randomness.

A `node` is one agent. It keeps the `rounds`, and is given the rest by `assembly`:

life        its phases, from the roll call to the goodbye
membership  whom a sum counts
timing      when a round ends
work        what the sums are for: `solving` a problem, or a program's `calls`

`problems` say what is summed and what a total means, and `sums` are the ways to one total.
Both rest on `exact` numbers, and on what `graph` knows of the links. Apart from all that, the
`directory` finds the agents' addresses.
"""

"""How agents learn each other's addresses. A wrong one only loses packets, and spoils no result.

`table` holds the entries and says which one wins, `pages` chooses those that go to a peer, and
`gossip` says when they go, and to whom. Addresses are text here, and mean nothing.
"""

"""When an agent sends, behind the interface in `base`. No result's truth depends on it.

`adaptive` timing measures the `transit` of a hop on a shared `clock`. It derives a round's
`deadline` from that, and for a tree sum the repeats of its `news`.
"""

"""The network as a directed graph: who reaches whom, and the tree that sums travel along."""

"""On-off BFF: the group, and the k snapshots, in which it is densest."""

"""The densest subgraph of a whole graph, or of each snapshot."""

"""The k intervals of a timeline whose densest subgraphs have the greatest total density."""

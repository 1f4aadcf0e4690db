"""A dense group in each snapshot, all similar to each other."""

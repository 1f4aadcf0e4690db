"""Every density of a node set that the user brings."""

"""The command `forget`: erase nodes from an edge table, and from the states that have read it."""

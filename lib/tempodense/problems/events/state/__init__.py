"""`events --state`: go on from run to run with the same search, from the first changed window."""

"""`compile`: fill the kernel cache ahead of the first run."""

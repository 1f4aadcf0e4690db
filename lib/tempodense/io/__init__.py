"""Reading edges and publishing results. Executors import from here, so this file imports nothing."""

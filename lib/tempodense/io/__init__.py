"""Reading edges and publishing results. Executors import from here, so keep this light."""

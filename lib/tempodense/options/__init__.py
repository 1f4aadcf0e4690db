"""Typed options. Nothing here imports Spark or Numba, so that `--help` stays quick."""

"""Numba on NumPy arrays. No Spark and no I/O.

Nodes are int32, and weights, layers and offsets int64, so that each kernel compiles once.
"""

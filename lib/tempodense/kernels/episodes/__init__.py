"""Kernels of `episodes`: the intervals of a timeline, and groups with a reward for coverage."""

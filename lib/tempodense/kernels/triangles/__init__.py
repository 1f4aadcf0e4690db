"""Kernels of triangle density: counting, rounds, and the exact flow."""

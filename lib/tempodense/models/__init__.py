"""Generators of networks with known answers, and the wedge-picking model."""

"""Learn the wedge-picking model from a stream, and say whether it fits."""

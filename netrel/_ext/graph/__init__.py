"""The graph that kernels read, and the standard algorithms on it."""

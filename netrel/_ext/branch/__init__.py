"""Exact answers by dynamic programming over a branch decomposition. tree.pyx defines the terms."""

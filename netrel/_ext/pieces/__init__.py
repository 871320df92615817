"""Exact answers by merging pieces of a network along a branch decomposition."""

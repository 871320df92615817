"""Exact tables, and exact answers with risk groups, along a branch decomposition."""

"""Kernels of the frontier sweep and its reductions."""

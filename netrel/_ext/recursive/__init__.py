"""Kernels of recursive variance reduction and factoring."""

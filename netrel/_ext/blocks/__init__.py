"""Kernels for the exact expected numbers of lost pairs and of components, block by block."""

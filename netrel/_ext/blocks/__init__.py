"""Kernels that fold the blocks of a network, for pairs and components."""

"""Kernels of crude Monte Carlo."""

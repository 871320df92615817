"""Kernels that count states by their outcome."""

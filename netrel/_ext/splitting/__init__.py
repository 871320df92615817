"""Kernels of generalized splitting."""

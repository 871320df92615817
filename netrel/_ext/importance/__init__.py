"""Kernels of importance sampling."""

"""Kernels that find cuts and work on families of them."""

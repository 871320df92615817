"""Kernels of `pmc` and the turnips."""

"""Kernels that find likely cuts, and that sample a loss with their help."""

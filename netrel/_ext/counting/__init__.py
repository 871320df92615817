"""Kernels that count the states of a network by their outcome, exactly or by sampling."""

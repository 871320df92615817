"""Crude Monte Carlo, with and without skipping."""

"""Crude Monte Carlo, with and without skipping the samples that can have no loss."""

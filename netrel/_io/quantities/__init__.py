"""Columns of text to probabilities: numerals, units and the meaning of names."""

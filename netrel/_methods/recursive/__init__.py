"""Recursive variance reduction, and factoring."""

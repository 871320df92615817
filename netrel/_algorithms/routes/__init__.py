"""Exact answers and bounds for one-way links, hop limits and capacities."""

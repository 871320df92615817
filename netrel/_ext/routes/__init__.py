"""Kernels for networks with one-way links, a limit on hops, or capacities."""

"""Kernels of recursive variance reduction (RVR) and of factoring.

`working_graph` defines one step of the recursion, which `lists` implements for any size and `masks`
for small networks. `sampler` follows one random branch of each step, and `factoring` all.
"""

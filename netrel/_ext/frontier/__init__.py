"""Kernels of the frontier method, and the hash table and buffers that all exact engines share."""

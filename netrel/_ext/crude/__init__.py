"""Kernels of crude Monte Carlo.

`crude` draws one state at a time, and `skip` only the states that can have a loss. `bit_parallel`
samples 256 states at a time: `failures` draws them, `bit_search` evaluates them, and `blocked`
tests them for known cuts.
"""

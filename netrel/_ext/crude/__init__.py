"""Kernels of crude Monte Carlo.

`crude` draws one state at a time, and `skip` only the states that can have a loss. `words` is
bit-parallel sampling, of 256 states at a time: `failures` draws them, `flood` evaluates them, and
`blocked` tests them for known cuts.
"""

"""Kernels of permutation Monte Carlo (`pmc`) and of the turnip, or merge process.

Each part that can fail is *born* (comes up) at an exponential time with rate -ln q. A *trajectory*
is the order of the births until the network is up, and a *stage* is the wait for one of them.
`births` draws the order. `trajectory` finds each stage's total rate, as do `bitsets` and `counting`
for small networks and `bisection` for any question. `tail` gives the probability that the stages
outlast time 1, which is the sample, and `evolution` has the samplers.
"""

"""Kernels of generalized splitting (`gs`).

`splitting` grows the tree of one sample over a Markov chain, which is `gibbs` for independent parts
and `copula_chain` for dependent links. A chain must keep the network down, and asks a *tracker*
whether a repair would bring it up. `tracker` is that interface, and each module named `*_tracker`
implements it for one kind of problem.
"""

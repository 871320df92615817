"""The loss of one state of a network, and what each part's failure would add to it.

`loss` evaluates a `state` by one pass over the network, and `differences` and `sensitivity` give
the sensitivities from such a pass. For a large network with few failures, `local_loss` and
`local_differences` find the same results by searching only around the failures.

Three terms recur. The *usual state* has only the parts with q = 1 down. A part's *difference* is
the loss with it down less the loss with it up; its mean is the part's sensitivity, or Birnbaum
importance. The *damage* is a sum over the components, from which the loss follows (loss.pxd).
"""

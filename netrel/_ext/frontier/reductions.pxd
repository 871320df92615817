from libc.stdint cimport int32_t


cdef enum Rule:
    PARALLEL  # two links with the same ends become one
    SERIES  # two links, and the node between them that is no terminal, become one link
    CHAIN  # two links at a terminal between two terminals become one link and a factor
    ESSENTIAL  # a part that the network cannot do without becomes a factor


cdef struct Rewrite:
    int32_t rule
    int32_t first, second, middle  # the parts that it consumed; -1 for none
    double factor  # the probability that it takes out: Q = either_fails(factor, what is left)


cdef class History:
    # What was done to a network, in order. Links, nodes and the links that rewrites make are all
    # "parts": first the links, then the nodes, then one for each rewrite.
    cdef readonly int32_t original_count  # links and nodes
    cdef readonly int32_t length
    cdef Rewrite[::1] rewrites
    cdef double[::1] failure  # by part

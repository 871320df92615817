"""Samples the signature of a network, by permutation Monte Carlo.

The links fail in a random order, and the signature is the law of the number of the failure that
takes the network down. A union-find finds that number by bringing the links up in reverse.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from netrel._ext.graph.graph cimport Graph
from netrel._ext.graph.unionfind cimport UnionFind, join_fast, meets_criterion, reset
from netrel._ext.sampling.random cimport next_below
from netrel._ext.sampling.sampler cimport Sampler

import numpy as np

from netrel._ext.arrays import scratch
from netrel._ext.sampling.moments import shares_of


@cython.final
cdef class SignatureSampler(Sampler):
    """Only the first `len(tails) - 1` links can fail.

    `tails[k]` is the probability that at least k of them are down, and a sample is `tails` at the
    number of the fatal failure. The network must be up with all those links, and down with none.
    """

    cdef Graph graph
    cdef UnionFind sets
    cdef const double[::1] tails
    cdef int32_t[::1] order
    cdef int64_t[::1] counts

    def __init__(self, Graph graph not None, tails):
        if not 2 <= len(tails) <= graph.link_count + 1:
            raise ValueError("there must be a tail for each number of failures")
        self.graph, self.sets, self.tails = graph, UnionFind(graph), tails
        self.order, self.counts = scratch(len(tails) - 1, np.int32), scratch(len(tails), np.int64)

    def begin(self):
        np.asarray(self.order)[:] = np.arange(self.order.shape[0])
        self.counts[:] = 0

    def series(self, samples):
        counts = np.asarray(self.counts)
        return {"signature": shares_of("count", {int(x): counts[x] for x in counts.nonzero()[0]})}

    cdef double draw(self) noexcept nogil:
        """Links come up in the reverse order of their failures."""
        cdef int32_t link, at, down = <int32_t>self.order.shape[0]
        reset(self.sets)
        for link in range(down, self.graph.link_count):
            join_fast(self.sets, self.graph.tail[link], self.graph.head[link])
        while down:
            at = next_below(&self.random, down)
            link = self.order[at]
            self.order[at], self.order[down - 1] = self.order[down - 1], link
            join_fast(self.sets, self.graph.tail[link], self.graph.head[link])
            if meets_criterion(self.sets):
                break
            down -= 1
        self.counts[down] += 1
        return self.tails[down]
